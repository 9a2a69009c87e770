// Marks Matplotlib's pictures for the dark theme, gives them their alt text, and replaces a moving
// picture in place, where JupyterLab would take it down before the next one is ready.
export default async function (load) {
  const { IRenderMimeRegistry, RenderedImage } = await load('@jupyterlab/rendermime');
  const PNG = 'image/png';

  class RenderedFigure extends RenderedImage {
    async renderModel(model) {
      const { data, metadata } = model;
      const shown = this.node.querySelector('img.mclab-figure');
      if (shown && metadata.mclab) {
        shown.src = `data:${PNG};base64,${data[PNG]}`;
      } else {
        await super.renderModel(model);
      }
      const isPlainFigure = String(data['text/plain']).startsWith('<Figure size');
      if (metadata.mclab || isPlainFigure) {
        const picture = this.node.querySelector('img');
        picture.classList.add('mclab-figure');
        picture.alt = metadata.mclab?.alt || 'A figure drawn by this cell';
      }
      if (metadata.mclab && !isPlainFigure) {
        const numbers = this.node.querySelector('.mclab-readout') ?? this.node.appendChild(document.createElement('div'));
        Object.assign(numbers, { className: 'mclab-readout', textContent: [data['text/plain']].flat().join('') });
      }
    }
  }

  return {
    id: 'mclab:figures',
    autoStart: true,
    requires: [IRenderMimeRegistry],
    activate(app, registry) {
      const createRenderer = options => new RenderedFigure(options);
      registry.addFactory({ safe: true, mimeTypes: [PNG], createRenderer }, registry.getRank(PNG));
    },
  };
}
