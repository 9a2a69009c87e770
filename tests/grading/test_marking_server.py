"""The server of `mclab mark`. Its page is tested in tests/browser."""

import json
import subprocess
import sys
import urllib.error
import urllib.request

import psutil

from tests.grading.classroom import mclab


def ask(address, method="GET", body=None):
    request = urllib.request.Request(address, body and json.dumps(body).encode(), method=method)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def test_only_the_token_reads_or_saves_and_stopping_updates_the_grades(course):
    course.hand_in({"ann/sums.ipynb": 3})
    course.grade("in")
    command = [sys.executable, "-m", "mclab", "mark", "out", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            root, token = next(s.strip() for s in server.stdout if "http://" in s).split("/?")
            listening = psutil.Process(server.pid).net_connections()
            assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
            (row,) = json.loads(ask(f"{root}/questions?{token}")[1])["questions"][0]["answers"]
            assert "ann" not in ask(f"{root}/questions?{token}&names=hidden")[1]
            answer = f"{root}/answers/{row['key']}"
            entry = {"points": 2, "comment": "Good.", "revision": row["saved"]["revision"]}

            for wrong in ("", "token=", "token=%C3%A9", token[:-1]):
                for address in (f"{root}/", f"{root}/questions", answer):
                    assert ask(f"{address}?{wrong}")[0] == 403
                assert ask(f"{answer}?{wrong}", "PUT", entry)[0] == 403
            for points in (4, -1, float("nan"), "2", True):
                assert ask(f"{answer}?{token}", "PUT", entry | {"points": points})[0] == 400
            assert course.column("mark", "marks.csv") == {"ann": ""}

            assert ask(f"{answer}?{token}", "PUT", entry)[0] == 200
            assert ask(f"{answer}?{token}", "PUT", entry | {"points": 1})[0] == 409
        finally:
            server.terminate()
            server.communicate(timeout=60)
    assert course.column("total") == {"ann": "5"}


def test_a_folder_that_was_never_graded_is_named(tmp_path, capsys):
    assert mclab("mark", tmp_path / "typo") == 1
    assert "typo" in capsys.readouterr().err and not (tmp_path / "typo").exists()
