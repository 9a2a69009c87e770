"""A lesson's slides, made from its notebook. ``docs/writing-lessons.md`` gives the rules.

`blocks` reads the notebook, `outline` deals its blocks onto slides, and `page` writes them for
reveal.js.
"""
