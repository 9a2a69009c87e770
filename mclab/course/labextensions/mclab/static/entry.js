// The course's JupyterLab extension. `mclab start` and the site's JupyterLite both load it.
//
// JupyterLab asks an extension for two functions: `init`, which receives JupyterLab's own packages,
// and `get`, which returns the plugins. They are written out here, so there is nothing to compile.
(() => {
  const here = document.currentScript.src;
  const PLUGINS = ['figures.js', 'quick_questions.js', 'saving.js', 'my_work.js', 'progress.js', 'running.js'];
  let shared;

  async function load(name) {
    const versions = Object.values(shared[name]);
    const factory = await (versions.find(version => version.loaded) ?? versions[0]).get();
    return factory();
  }

  async function get() {
    const href = new URL('style.css', here);
    document.head.append(Object.assign(document.createElement('link'), { rel: 'stylesheet', href }));
    // The site adds files of its own, for a Python that runs in the browser.
    const { PageConfig } = await load('@jupyterlab/coreutils');
    const files = [...PLUGINS, ...JSON.parse(PageConfig.getOption('mclabPlugins') || '[]')];
    const plugins = await Promise.all(
      files.map(async file => (await import(new URL(file, here))).default(load))
    );
    return () => ({ __esModule: true, default: plugins });
  }

  (window._JUPYTERLAB ??= {}).mclab = { init: packages => void (shared = packages), get };
})();
