"""A script's matrix is the one that it would really make."""

import pytest

from pdecode import InputError, load_code, load_received

LIVE = [[1, 0, 1, 1], [0, 1, 1, 0]]
PYTHON = f"checks = {LIVE}\n"
MATLAB = "checks = [1 0 1 1; 0 1 1 0];\n"
OLD_PYTHON = "H = [[1, 1, 0], [0, 1, 1]]"
OLD_MATLAB = "H = [1 1 0; 0 1 1];"


def loaded(tmp_path, suffix, text):
    (tmp_path / f"code{suffix}").write_text(text, "utf-8")
    return load_code(tmp_path / f"code{suffix}").H.toarray().tolist()


@pytest.mark.filterwarnings("ignore:.*taking 'checks'")
@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (".py", f'"""Old:\n{OLD_PYTHON}\n"""\n{PYTHON}'),
        (".txt", f"'''Old:\n{OLD_PYTHON}\n'''\n{PYTHON}"),
        (".py", f'η = 1; note = r"""\n{OLD_PYTHON}\n"""\n{PYTHON}'),
        (".py", f'print("x; {OLD_PYTHON}")\n{PYTHON}'),
        (".py", f"if False:\n    {OLD_PYTHON}\n{PYTHON}"),
        (".py", f"if 0:\n    {OLD_PYTHON}\nelse:\n    H = {LIVE}"),
        (".py", f"import sys\n{PYTHON}sys.exit()\n{OLD_PYTHON}"),
        (".py", f"if __name__ == '__main__':\n    H = {LIVE}"),
        (".py", f"def code():\n    H = {LIVE}\n    return H"),
        (".py", f"H = np.array({LIVE}) % 2"),
        (".m", "H = [1 0 1 1;\n%{\n1 0 0 1;\n  %{\n  %}\n1 1 1 1;\n%}\n0 1 1 0];"),
        (".txt", f"#{{\n{OLD_MATLAB}\n#}}\n{MATLAB}"),
        (".m", f"disp('x; {OLD_MATLAB}')\n{MATLAB}"),
        (".m", "function H = code(n)\nif n, disp(n(end)); end\nH = [1 0 1 1; 0 1 1 0];\nend"),
        (".jl", "H = [1 0 1 1\n#= #= nested =#\n1 0 0 1\n=#\n0 1 1 0]"),
        (".jl", "H = [1 0 1 #= old =# 1\n0 1 1 0]"),
        (".jl", f'"""\n{OLD_MATLAB}\n"""\n{MATLAB}'),
        (".txt", f"#=\n{OLD_MATLAB}\n=#\n{MATLAB}"),
        (".txt", f"/*\n{OLD_MATLAB}\n*/\n{MATLAB}"),
    ],
)
def test_what_does_not_run_is_not_read(tmp_path, suffix, text):
    assert loaded(tmp_path, suffix, text) == LIVE


@pytest.mark.parametrize(
    ("suffix", "text", "cause"),
    [
        (".py", f"if small:\n    {OLD_PYTHON}\n{PYTHON}", "line 2 is under a condition"),
        (".py", f"def old():\n    {OLD_PYTHON}\n{PYTHON}", "line 2 is inside a function"),
        (".py", f"H = np.array({LIVE}) // 2", "formula"),
        (".py", f"H = np.array({LIVE}) % 2 @ P", "formula"),
        (".m", f"if false\n{OLD_MATLAB}\nend\n{MATLAB}", "line 2 is under a condition"),
        (".m", f"{MATLAB}return\n{OLD_MATLAB}", "after the script has stopped"),
        (".m", f"{MATLAB}%{{\n{OLD_MATLAB}", "line 2.*not closed"),
        (".m", "H = [1 0 1 1; %{\n1 0 0 1;\n%}\n0 1 1 0];", "line 3 ends a block comment"),
        (".jl", f"{MATLAB}#=\n{OLD_MATLAB}", "line 2.*not closed"),
        (".jl", f"function old()\n{OLD_MATLAB}\nend\n{MATLAB}", "inside a function"),
    ],
)
def test_what_may_not_run_is_refused(tmp_path, suffix, text, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, suffix, text)


@pytest.mark.parametrize("closing", ["END", "7 readings, taken on 3 May\nby the logger", "Elapsed time: 3.2 s"])
@pytest.mark.parametrize("columns", [None, "2"])
def test_readings_may_have_closing_words(tmp_path, preset, closing, columns):
    values = [1.008, 0.874, 0.95, 0.797, 0.887, 1.182, 1.139]
    rows = [f"{1000 + 7 * i * i}\t{value}" if columns else str(value) for i, value in enumerate(values)]
    (tmp_path / "y.txt").write_text("\n".join([*rows, closing.removeprefix("" if columns else "7 ")]))
    y, _ = load_received(tmp_path / "y.txt", preset("awgn", code="hamming-7-4"), columns=columns)
    assert y.tolist() == [values]
