"""A user's own PDE, with a Julia twin. Each run of the command starts a Julia in which Zygote compiles."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pdecode
from pdecode import InputError
from pdecode.julia import bridge
from pdecode.parity import check, decode_with_julia

ROOT = Path(__file__).parents[2]
PAIRS, GUIDE = ROOT / "comparisons" / "twins", (ROOT / "docs" / "own-pde.md").read_text("utf-8")
SIX_STAGES = ("waveform", "propagate", "loss_gradient", "potential_gradient", "trajectory", "settings_gradient")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)


def agreeing(output):
    return tuple(line.split()[0] for line in output.splitlines() if line.endswith("agrees"))


def shows(output, start):
    """Whether the output has the line of the guide that starts so."""
    return next(line for line in GUIDE.splitlines() if line.strip().startswith(start)).strip() in output


def edit(file, right, wrong):
    text = Path(file).read_text("utf-8")
    assert right in text
    Path(file).write_text(text.replace(right, wrong), "utf-8")


@pytest.fixture
def guide(cli):
    """Writes the guide's two files, and runs its command that has a given word, on fewer words."""
    for language, file in (("python", "molecules.py"), ("julia", "molecules.jl")):
        Path(file).write_text(blocks(language)[0], "utf-8")
    lines = [line.removeprefix("pdecode") for line in blocks("sh")]
    return lambda word: cli(next(line for line in lines if word in line))


def test_the_guide_lists_the_pair_that_the_comparison_uses():
    assert [blocks("python")[0], blocks("julia")[0]] == [
        (PAIRS / f"molecules.{end}").read_text("utf-8") for end in ("py", "jl")
    ]


def test_the_guides_pair_agrees(julia, guide):
    ran = guide("parity")
    assert (ran.status, agreeing(ran.out)) == (0, SIX_STAGES), ran


def test_the_guides_slip_is_found(julia, guide):
    edit("molecules.jl", "dx^2", "dx")
    ran = guide("parity")
    assert ran.status == 1
    assert shows(ran.out, "Likely cause:"), ran


def test_a_twin_that_mutates_is_told_its_line_and_its_field_is_checked(julia, guide):
    edit("molecules.jl", 'u = u + p["dt"]', 'u = copy(u); u .+= p["dt"]')
    ran = guide("parity")
    assert (ran.status, agreeing(ran.out)) == (0, ("waveform", "propagate", "potential_gradient")), ran
    assert "Zygote cannot differentiate molecules.jl line 8" in ran.out
    assert "changes an array in place" in ran.out
    assert ran.out.count("agrees by differences") == 2


def test_the_guides_twin_that_works_in_place_passes_in_pytest(any_julia, guide):
    Path("molecules.jl").write_text(blocks("julia")[1], "utf-8")
    Path("test_twin.py").write_text(blocks("python")[1], "utf-8")
    line = [sys.executable, "-m", "pytest", "-v", "-k", "propagate or loss_gradient or settings_gradient"]
    ran = subprocess.run(line, capture_output=True, text=True)
    assert "3 passed" in ran.stdout, ran.stdout


def test_the_guides_rules_serve_plain_zygote(julia, tmp_path):
    use = "gradient(u -> sum(abs2, rfftfreq(4, u[1]) .* (plan_rfft(u) * u)), ones(4))"
    exe, project = bridge.locate()
    subprocess.run([exe, f"--project={project}", "-e", f"using Zygote\n{blocks('julia')[2]}\n{use}"], check=True)


def test_checking_the_field_alone_loads_no_zygote(julia, guide, cli):
    loaded = '@assert !any(id.name == "Zygote" for id in keys(Base.loaded_modules))'
    edit("molecules.jl", "    return u", f"    {loaded}\n    return u")
    assert cli("parity --system molecules.py --against molecules.jl --strict --stages propagate").status == 0


def test_a_complex_pde_agrees(julia):
    report = check(PAIRS / "ginzburg_landau.jl", system=pdecode.load_system(PAIRS / "ginzburg_landau.py"), jitter=True)
    assert (report.agree, agreeing(str(report))) == (True, SIX_STAGES), report


def test_a_new_pair_agrees(julia, cli):
    advice = cli("port new").err.partition("Check it with: pdecode ")[2]
    ran = cli(advice)
    assert (ran.status, agreeing(ran.out)) == (0, SIX_STAGES), ran


def test_a_new_pair_replaces_no_file(cli):
    assert cli("port new sub/ours").status == 0
    assert pdecode.load_system("sub/ours.py").code.n == 15
    assert "--system ours.py --against ours.jl" in Path("sub/ours.jl").read_text("utf-8")
    Path("sub/ours.py").unlink()
    assert cli("port new sub/ours").refused("a new file")
    assert not Path("sub/ours.py").exists()
    for name in ("sub/", ".", "ours.txt"):
        assert cli("port new", name).refused("allowed")


@pytest.mark.parametrize(("name", "decoder"), [("waves", "gf"), ("waves", "mmse-bp"), ("ginzburg_landau", "gf-exact")])
def test_decoding_through_a_twin(julia, name, decoder):
    system = pdecode.load_system(PAIRS / f"{name}.py").replace(bp_iterations=4)
    _, y, s0 = pdecode.simulate(system, 3, 3)
    options = {"decoder": decoder, "states": decoder != "mmse-bp"}
    ours = pdecode.decode(system, y, s0, **options)
    theirs = decode_with_julia(system, y, s0, twin=PAIRS / f"{name}.jl", **options)
    part = "states" if options["states"] else "llr"
    assert getattr(theirs, part) == pytest.approx(getattr(ours, part), rel=1e-9, abs=1e-9)
    assert np.array_equal(theirs.is_codeword, ours.is_codeword)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("solve(p, u) = u", "does not define propagate"),
        ("propagate(p, u) = (", r"cannot be loaded.*mine\.jl"),
        ('propagate(p, u) = p["speeed"] * u', "speeed"),
        ("function propagate(p, u)\n    v = copy(u)\n    v[1] = 0\n    v\nend", r"mine.jl line 3, `v\[1\] = 0`"),
        ("propagate(p, u) = u[2:end]", "44 values"),
    ],
)
def test_a_twin_that_cannot_decode_is_told_why(julia, tmp_path, text, cause):
    system = pdecode.load_system(PAIRS / "waves.py")
    (tmp_path / "mine.jl").write_text(text)
    with pytest.raises(InputError, match=cause):
        decode_with_julia(system, np.ones(45), twin=tmp_path / "mine.jl")


def test_decoding_a_users_channel_needs_a_twin(tmp_path):
    system = pdecode.load_system(shutil.copy(PAIRS / "waves.py", tmp_path))
    for twin, cause in (
        (None, "twin"),
        (tmp_path / "gone.jl", "cannot be read"),
        (tmp_path / "waves.py", "a .jl file"),
    ):
        with pytest.raises(InputError, match=cause):
            decode_with_julia(system, np.ones(45), twin=twin)
