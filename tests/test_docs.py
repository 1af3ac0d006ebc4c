"""The examples in README.md and docs/ run, and print what the page shows.

A page's `python` and `console` blocks run in order, in an empty folder. Its Python blocks share
one namespace, and its `$ ` commands one shell. A command must succeed, and the lines under it must
appear in order in the terminal, which also shows what background jobs print. Numbers and blanks
may differ, and `...` stands for anything. Ports on loopback are swapped for free ones.

A page that links to `RECORDINGS` starts with the files that the tutorial generates there.
"""

import os
import re
import select
import signal
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import httpx
import pytest

import foreshape.files
from foreshape_service import client
from tests.peers import listens
from tests.servers import free_port, program

ROOT = Path(__file__).parent.parent
DEFAULT_PORT = "8000"
COMMAND_SECONDS = 240
BACKGROUND_SECONDS = 60
MOST_WORDS = 25_000
RECORDINGS = "tutorial/first-alert.md#make-two-recordings"

BLOCK = re.compile(r"^( *)```(python|console)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(
    r"""^\$[ ](?P<command>
            .*<<-?[ ]?['"]?(?P<mark>\w+)['"]?.*\n(?:.*\n)*?(?P=mark)
          | (?:.*\\\n)*.*
        )\n(?P<shown>(?:(?!\$[ ]).*\n)*)""",
    re.MULTILINE | re.VERBOSE,
)
PORT = re.compile(r"""((?:127\.0\.0\.1|localhost)(?::|["'], )|--port[ =])(\d+)""")
NUMBER = r"[-+]?\d(?:[\d,.]*\d)?(?:e[-+]?\d+)?"
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [page for page in [ROOT / "README.md", *MANUAL] if BLOCK.search(page.read_text())]


def shows(terminal, shown):
    """Whether the terminal holds the lines that a page shows, in their order."""

    def loosely(text):
        return re.sub(NUMBER, "0", " ".join(text.split()))

    rest = loosely(terminal)
    for piece in filter(None, map(loosely, re.split(r"\.\.\.|\n", shown))):
        _, found, rest = rest.partition(piece)
        if not found:
            return False
    return True


def answers(port):
    with suppress(httpx.TransportError):
        return httpx.get(f"http://127.0.0.1:{port}/readyz", trust_env=False).is_success


class Shell:
    """One bash, in a process group of its own, whose output gathers in a file."""

    def __init__(self, scratch):
        self.script, self.output = scratch / "command.sh", scratch / "terminal.txt"
        self.output.touch()
        self.bash = subprocess.Popen(
            ["bash", "-o", "pipefail"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
        self.has_jobs = False

    def run(self, command, shown):
        start = self.output.stat().st_size

        def terminal():
            return self.output.read_bytes()[start:].decode(errors="replace")

        def wait_until(condition, failure):
            deadline = time.monotonic() + BACKGROUND_SECONDS * self.has_jobs
            while not condition():
                assert time.monotonic() < deadline, f"$ {command}\n{terminal()}\n{failure}"
                time.sleep(0.05)

        self.script.write_text(command + "\n")
        self.bash.stdin.write(f". '{self.script}' >>'{self.output}' 2>&1 </dev/null; echo $?\n".encode())
        ended = select.select([self.bash.stdout], [], [], COMMAND_SECONDS)[0]
        assert ended, f"$ {command}\n{terminal()}\nnever ended"
        status = self.bash.stdout.readline().strip()
        assert status in (b"0", b"141"), f"$ {command}\n{terminal()}\nfailed"  # 141: `head` had enough
        if command.rstrip().endswith("&"):
            self.has_jobs = True
            if "foreshape serve" in command:
                port = re.search(r"--port[ =](\d+)", command)
                wait_until(lambda: answers(port[1] if port else os.environ["FORESHAPE_PORT"]), "is not ready")
            elif port := re.search(r"--port[ =](\d+)", command):
                wait_until(lambda: listens(int(port[1])), "does not listen")
        wait_until(lambda: shows(terminal(), shown), f"but the page shows\n{shown}")

    def close(self):
        try:
            self.bash.communicate(b"trap '' TERM; kill 0; wait\n", timeout=30)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(self.bash.pid, signal.SIGKILL)
            self.bash.communicate()


def run_page(page, scratch):
    ports = defaultdict(lambda: str(free_port()))
    text = PORT.sub(lambda found: found[1] + ports[found[2]], page.read_text())
    for name in set(re.findall(r"(?m)^\$ (?:.*\| )?(mosquitto\w*) ", text)):
        program(name)
    (scratch / "work").mkdir()
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        patch.chdir(scratch / "work")
        for name in [name for name in os.environ if name.startswith("FORESHAPE_")]:
            patch.delenv(name)
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        patch.setenv("FORESHAPE_PORT", ports[DEFAULT_PORT])
        patch.setenv("FORESHAPE_URL", f"http://127.0.0.1:{ports[DEFAULT_PORT]}")
        patch.setenv("XDG_DATA_HOME", str(scratch / "data"))
        shell, namespace = stack.enter_context(closing(Shell(scratch))), {"__name__": "__main__"}
        if RECORDINGS in text:
            exec(BLOCK.search((ROOT / "docs" / RECORDINGS.partition("#")[0]).read_text())[3], {})
        for block in BLOCK.finditer(text):
            code = re.sub(f"(?m)^{block[1]}", "", block[3])
            if block[2] == "python":
                lines_before = "\n" * text.count("\n", 0, block.start(3))
                exec(compile(lines_before + code, page, "exec"), namespace)
            else:
                assert code.startswith("$ "), f"a console block begins with a command, unlike\n{code}"
                for step in COMMAND.finditer(code):
                    shell.run(step["command"], step["shown"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_examples_of(page, tmp_path):
    run_page(page, tmp_path)


def test_the_manual_stays_short_enough_to_read():
    assert sum(len(page.read_text().split()) for page in MANUAL) <= MOST_WORDS


def test_the_readme_links_to_every_page_and_to_nothing_that_is_missing():
    links = re.findall(r"\]\(([^)#:]+)[)#]", (ROOT / "README.md").read_text())
    linked = {ROOT / link for link in links}
    assert [path for path in linked if not path.exists()] == []
    assert set(MANUAL) - linked == {ROOT / "docs/index.md"}


def test_the_python_reference_has_every_public_name():
    page = (ROOT / "docs/reference/python.md").read_text()
    names = {path.rpartition(".")[2] for path in re.findall(r"(?m)^::: (\S+)", page)}
    assert {*foreshape.__all__, *foreshape.files.__all__, *client.__all__} - names == set()


@pytest.mark.parametrize(
    ("example", "failure"),
    [
        ("```console\n$ false | cat\n```", "failed"),
        ("```console\n$ echo 12 matched\n12 faded\n```", "the page shows"),
        ("```console\n$ printf 'a\\nb\\n'\nb\na\n```", "the page shows"),
        ("```console\n$ cat >f <<'EOF'\n$ one\nEOF\n$ cat \\\n f\n$(two)\n```", r"\$ one\s+but"),
        ("```python\nx = 1\n```\n\n```python\nassert x == 2, 'shared'\n```", "shared"),
    ],
)
def test_a_wrong_example_fails(example, failure, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(example + "\n")
    with pytest.raises(AssertionError, match=failure):
        run_page(page, tmp_path)
