import os
import subprocess

import pytest

from swrnet.shell import command_line


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
def test_a_posix_shell_gets_the_same_words():
    words = ["run=it's a $HOME", "a=[1,2]", '"; echo `x` #', "*", "~", "µ\\"]
    line = command_line(["printf", "%s\\n", *words])
    printed = subprocess.run(["sh", "-c", line], capture_output=True, check=True).stdout
    assert printed.decode().splitlines() == words


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"run=C:\runs\a=1+2", r"run=C:\runs\a=1+2"),
        ("data.channels=[0,1]", '"data.channels=[0,1]"'),
        ("run=R&D (old)\\", '"run=R&D (old)\\\\"'),
        ("run=it's 5%", '"run=it\'s 5%"'),
        (r"run=\\lab\d$\it's", r"'run=\\lab\d$\it''s'"),
    ],
)
def test_windows_quoting(word, quoted):
    assert command_line([word], windows=True) == quoted
