// Just enough of the zip format: files are written as they are, and read stored or deflated.
const LOCAL = 0x04034b50, CENTRAL = 0x02014b50, END = 0x06054b50;
const UTF8_NAMES = 0x800, VERSION = 20, DEFLATED = 8;

const CRC_TABLE = Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
  return value;
});
const crc32 = bytes => ~bytes.reduce((crc, byte) => CRC_TABLE[(crc ^ byte) & 255] ^ (crc >>> 8), -1) >>> 0;
const short = value => [value & 255, (value >>> 8) & 255];
const long = value => [...short(value), ...short(value >>> 16)];

// `files` maps each path to its bytes.
export function zip(files, now = new Date()) {
  const time = (now.getHours() << 11) | (now.getMinutes() << 5);
  const date = ((now.getFullYear() - 1980) << 9) | ((now.getMonth() + 1) << 5) | now.getDate();
  const parts = [], directory = [];
  let offset = 0;
  for (const [path, bytes] of files) {
    const name = new TextEncoder().encode(path);
    const facts = [
      ...[VERSION, UTF8_NAMES, 0, time, date].flatMap(short),
      ...[crc32(bytes), bytes.length, bytes.length].flatMap(long),
      ...[name.length, 0].flatMap(short),
    ];
    const header = Uint8Array.of(...long(LOCAL), ...facts, ...name);
    const noCommentOrAttributes = Array(10).fill(0);
    directory.push(...long(CENTRAL), ...short(VERSION), ...facts, ...noCommentOrAttributes);
    directory.push(...long(offset), ...name);
    parts.push(header, bytes);
    offset += header.length + bytes.length;
  }
  const counts = [0, 0, files.size, files.size].flatMap(short);
  const end = [...long(END), ...counts, ...long(directory.length), ...long(offset), ...short(0)];
  return new Blob([...parts, Uint8Array.from(directory), Uint8Array.from(end)]);
}

// Throws if the bytes are no zip, or any file in it is damaged.
export async function unzip(bytes) {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const shortAt = place => view.getUint16(place, true), longAt = place => view.getUint32(place, true);
  let end = bytes.length - 22;
  while (longAt(end) !== END) end--;
  const files = new Map();
  for (let count = shortAt(end + 10), entry = longAt(end + 16); count > 0; count--) {
    const [nameLength, extraLength, commentLength] = [28, 30, 32].map(field => shortAt(entry + field));
    const path = new TextDecoder().decode(bytes.subarray(entry + 46, entry + 46 + nameLength));
    const header = longAt(entry + 42);
    const start = header + 30 + shortAt(header + 26) + shortAt(header + 28);
    let content = bytes.subarray(start, start + longAt(entry + 20));
    if (shortAt(entry + 10) === DEFLATED) {
      const stream = new Blob([content]).stream().pipeThrough(new DecompressionStream('deflate-raw'));
      content = new Uint8Array(await new Response(stream).arrayBuffer());
    }
    if (crc32(content) !== longAt(entry + 16)) throw new Error(`${path} is damaged.`);
    if (!path.endsWith('/')) files.set(path.replaceAll('\\', '/'), content);
    entry += 46 + nameLength + extraLength + commentLength;
  }
  return files;
}
