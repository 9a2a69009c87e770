"""A lesson's slides, made from its notebook. ``docs/writing-lessons.md`` gives the rules.

`pieces` reads the notebook, `outline` deals its pieces onto slides, and `page` writes them for
reveal.js.
"""
