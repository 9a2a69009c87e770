// Runs questions.js on each Markdown cell that JupyterLab renders.
import './questions.js';

export default async function (load) {
  const { IRenderMimeRegistry } = await load('@jupyterlab/rendermime');
  const MARKDOWN = 'text/markdown';
  const href = new URL('questions.css', import.meta.url);
  document.head.append(Object.assign(document.createElement('link'), { rel: 'stylesheet', href }));

  return {
    id: 'mclab:questions',
    autoStart: true,
    requires: [IRenderMimeRegistry],
    activate(app, registry) {
      const usual = registry.getFactory(MARKDOWN);
      function createRenderer(options) {
        const renderer = usual.createRenderer(options);
        const renderModel = renderer.renderModel.bind(renderer);
        renderer.renderModel = async model => {
          await renderModel(model);
          mclabQuestions.enhance(renderer.node);
        };
        return renderer;
      }
      registry.addFactory({ ...usual, createRenderer }, registry.getRank(MARKDOWN));
    },
  };
}
