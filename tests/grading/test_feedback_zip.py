"""Feedback goes back in one zip, and each page reaches its own student."""

# ruff: noqa: E501  (a platform's names are kept whole)

import zipfile

import pytest

from tests.grading.test_gradebook import graded


def zipped_pages(course):
    with zipfile.ZipFile(course.out / "feedback.zip") as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


@pytest.mark.parametrize(
    "returned",
    [
        {
            "all.zip/sa_LATE_101_901_hw_2.ipynb": "sa_101_901_feedback.html",
            "sb_102_902_hw.zip/x/a.ipynb": "sb_102_902_feedback.html",
        },
        {"1_101_901_a.ipynb": "group1_101_901_feedback.html"},
        {
            "Sa Öne_88_assignsubmission_file_/a.ipynb": "Sa Öne_88_assignsubmission_file/feedback.html",
            "Sb_89_assignsubmission_file_a.ipynb": "Sb_89_assignsubmission_file/feedback.html",
        },
        {
            "1-5 - Sa - Dec 5, 2026 949 PM - a - b.ipynb": "1-5 - Sa - Dec 5, 2026 949 PM - feedback.html",
            "2-5 - Sb - Dec 5, 2026 949 PM/a.ipynb": "2-5 - Sb - Dec 5, 2026 949 PM/feedback.html",
        },
        {"Q_ua_attempt_2026-10-01-22-29-43_a.ipynb": "ua/feedback.html"},
        {"s:a.ipynb": "s_a/feedback.html", "s?a.ipynb": "s_a (2)/feedback.html"},
    ],
)
def test_each_page_has_the_name_that_its_platform_takes(course, returned):
    course.hand_in(dict.fromkeys(returned, 3), "in.zip")
    course.grade("in.zip")
    own = {returned[row["file"]]: course.page(student) for student, row in course.rows().items()}
    assert zipped_pages(course) == own and len(own) == len(returned)


def test_only_the_attempt_that_counts_goes_back_and_the_unreachable_are_named(course):
    course.hand_in({"sa_101_901_a.ipynb": 3, "sb.ipynb": 3})
    course.grade("in")
    course.hand_in({"sa_101_950_a.ipynb": 1}, "late")
    assert "Canvas cannot take a page for: sb." in course.grade("late")
    assert list(zipped_pages(course)) == ["sa_101_950_feedback.html"]


def test_a_groups_page_shows_nothing_that_is_one_members(course):
    graded(course, {"Red_4_assignsubmission_file/a.ipynb": 1}, "Name,Group\nsa,Red\nsb,Red\n")
    (page,) = zipped_pages(course).values()
    assert "<bdi>Red</bdi>" in page and "4 of 6" in page and "in the gradebook" not in page
    course.edit("grades.csv", "sa", total="1", comment="You were absent.")
    course.grade()
    (page,) = zipped_pages(course).values()
    assert "absent" not in page and "1 of 6" not in page and "in the gradebook" in page


def test_canvas_groups_without_a_group_column_are_explained(course):
    roster = "Student,ID,SIS User ID,Q (1)\nSa One,101,,\nSb Two,102,,\n"
    assert "Add a column called Group" in graded(course, {"lab2_101_901_a.ipynb": 3}, roster)
