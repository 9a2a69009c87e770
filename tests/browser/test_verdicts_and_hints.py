"""What only a browser can show of a check: typeset mathematics, pictures, and text as text."""

from playwright.sync_api import expect

SETUP = """import time
from mclab.course.checks import checker
check = checker("07_antithetic_variables", globals(), version=3)"""
NO_WIDTH = """def antithetic_integral(f, a, b, n, rng):
    x = rng.uniform(a, b, n // 2)
    return (f(x) + f(a + b - x)).mean() / 2
check("antithetic_integral")"""
TEXT = r"<img src=x> $x^2$ \(y\) **z**"
RAISES = f'def event_gain(theta):\n    raise ValueError({TEXT!r})\ncheck("event_gain")'
ENDLESS = """def paired_normal(*args):
    while True:
        try:
            time.sleep(1)
        except:
            pass
check("paired_normal")"""


def test_a_stuck_learner_gets_a_picture_hints_and_a_way_to_stop(course):
    name = "exercises/stuck.ipynb"
    course.write(name, SETUP, NO_WIDTH, RAISES, 'check.hint("event_gain", 3)', ENDLESS)
    with course.open(name) as notebook:

        def output_of(text, run=notebook.run):
            cell = notebook.cell(text)
            run(cell)
            return cell.locator(".jp-OutputArea")

        output_of("import time")
        wrong = output_of("def antithetic_integral")
        expect(wrong.locator(".mclab-failed mjx-container")).to_have_count(1)
        expect(wrong.get_by_alt_text("A histogram of your estimates")).to_be_visible()

        raised = output_of("def event_gain")
        expect(raised).to_contain_text(f"ValueError: {TEXT}")
        expect(raised.locator("img, mjx-container, strong")).to_have_count(0)

        hint = output_of("check.hint")
        expect(hint.locator("pre")).to_be_hidden()
        hint.locator("summary").click()
        expect(hint.locator("pre")).to_be_visible()

        endless = output_of("while True", notebook.start)
        expect(endless.locator("progress")).to_be_visible()
        notebook.page.get_by_role("button", name="Interrupt the kernel").click()
        expect(endless).to_contain_text("You stopped the check")
        expect(endless.locator("progress")).to_have_count(0)
