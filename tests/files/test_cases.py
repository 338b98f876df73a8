"""A case file means what the same names mean in Python, and its mistakes are named."""

import math
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import willmore_axi as wa
from willmore_axi.cli.cases.names import end_from, scheme_from
from willmore_axi.cli.cases.reader import read_case_file

SHIPPED = Path(__file__).parents[2] / "examples" / "cases"
FLOW = '[curve]\nshape = "sphere"\n[evolve]\nt_end = 1\n'
REST = '[curve]\nshape = "cylinder"\n[find_equilibrium]\n'


def case_of(text, folder, encoding="utf-8"):
    (folder / "case.toml").write_bytes(text.encode(encoding))
    return read_case_file(folder / "case.toml")


def job_of(text, folder, encoding="utf-8"):
    ((_, job),) = case_of(text, folder, encoding).jobs
    return job


def test_shipped_flow_is_the_papers_disc():
    options = {"t_end": 0.2, "scheme": wa.Kappa(1e-4), "conserve": ["area", "volume"], "save_at": [0.01, 0.05]}
    assert read_case_file(SHIPPED / "flow.toml").jobs == [({}, ("evolve", wa.shapes.disc(), wa.Energy(), options))]


def test_paths_start_from_the_case_file_and_options_reach_read_profile(tmp_path):
    (tmp_path / "rim.csv").write_text("9,9\n0,1\n1,1\n2,1\n3,0\n")
    curve = '[curve]\nprofile = "rim.csv"\nends = ["Axis", "Clamped(2.0)"]\nscale = [2, -2]\nlines = [2]\n'
    case = case_of(f'output = "here"\n{curve}[evolve]\nt_end = inf\n', tmp_path)
    assert case.output == tmp_path / "here"
    assert case.jobs[0][1].curve == wa.Curve([(0, -2), (2, -2), (4, -2), (6, 0)], (None, wa.Clamped(2.0)))
    assert case.jobs[0][1].options == {"t_end": math.inf}


@pytest.mark.parametrize(("key", "sign"), [("spontaneous_curvature", 1), ("c0", -1)])
def test_c0_brings_the_biophysical_signs(tmp_path, key, sign):
    job = job_of(f"{FLOW}[energy]\n{key} = 2\nade_reference = 3\n", tmp_path)
    assert job.energy == wa.Energy(spontaneous_curvature=2 * sign, ade_reference=3 * sign)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_file_reads_the_same_from_any_editor(tmp_path, encoding, line_end):
    assert job_of(f"# in µm\n{FLOW}".replace("\n", line_end), tmp_path, encoding) == job_of(FLOW, tmp_path)


def test_grid_reaches_every_table_with_its_last_key_fastest(tmp_path):
    case = case_of(f'{FLOW}[sweep.grid]\nradius = [1, 2]\nscheme = ["Kappa(0.1)"]\nc0 = [3, 4]\n', tmp_path)
    assert [job for _, job in case.jobs] == [
        ("evolve", wa.shapes.sphere(radius), wa.Energy.helfrich(c0), {"t_end": 1, "scheme": wa.Kappa(0.1)})
        for radius in (1, 2)
        for c0 in (3, 4)
    ]


def test_grid_can_list_shapes(tmp_path):
    case = case_of('[find_equilibrium]\n[sweep.grid]\nshape = ["disc", "torus"]\nedges = [32]\n', tmp_path)
    assert [job.curve for _, job in case.jobs] == [wa.shapes.disc(edges=32), wa.shapes.torus(edges=32)]


@settings(max_examples=50)
@given(st.floats(1e-300, 1e300), st.booleans(), st.none() | st.floats(-10, 10), st.sampled_from("rz"))
def test_schemes_and_ends_are_written_as_python_prints_them(dt, lumped, angle, along):
    for scheme in (wa.Kappa(dt, backend="sparse"), wa.KappaS(dt, lumped=lumped), wa.Adaptive(edges=9)):
        assert scheme_from(repr(scheme)) == scheme
    for end in (wa.Axis(), wa.Clamped(angle), wa.Navier(), wa.Semifree(along=along), wa.Free()):
        assert end_from(repr(end)) == end


def test_calls_need_no_brackets_or_inner_quotes():
    assert (end_from("Navier"), end_from("wa.Semifree(along=r)")) == (wa.Navier(), wa.Semifree(along="r"))
    assert scheme_from("KappaS(1, lumped=true)") == wa.KappaS(1, lumped=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLOW + "[enrgy]", "Did you mean 'energy'"),
        (FLOW + "[energy]\ntensoin = 1", r"'tensoin' is not a key of \[energy\]. Did you mean 'tension'"),
        (FLOW.replace("t_end", "T_End"), "Did you mean 't_end'"),
        (FLOW.replace("shape", "shap"), "'shap'. Did you mean 'shape'"),
        (FLOW.replace("sphere", "disk"), "Did you mean 'disc'"),
        (FLOW.replace("[evolve]", "radios = 1\n[evolve]"), "Did you mean 'radius'"),
        (FLOW + 'scheme = "kappa(1e-4)"', "Did you mean 'Kappa'"),
        (FLOW + 'scheme = "Adaptive(tol=1e-4)"', "not an option of Adaptive.*tolerance"),
        (FLOW + 'scheme = "Kappa"', "missing a required argument: 'dt'"),
        (FLOW + 'scheme = "Kappa(1/100)"', "no arithmetic"),
        (FLOW + 'scheme = "Kappa(dt=1, dt=2)"', "not a scheme"),
        (FLOW + "scheme = \"Kappa(open('x', 'w'))\"", "not a scheme"),
        (FLOW + "scheme = { dt = 1 }", r'like "Kappa\(dt=1e-4\)"'),
        (FLOW + "[sweep.grid]\ntensions = [1]", "Did you mean 'tension'"),
        (FLOW + "[sweep.grid]\nt_end = [1]", r"both \[evolve\] and \[sweep.grid\]"),
        (FLOW + "[sweep.grid]\nc0 = 1", "must be a list"),
        (FLOW + "[sweep.grid]\nradius = [1, -1]", "radius must be positive"),
        (FLOW + "[sweep]\nc0 = [1]", r"go under \[sweep.grid\]"),
        (FLOW + "[sweep]", "at least one parameter"),
        (FLOW + "[find_equilibrium]", "either an"),
        (FLOW + "[energy]\nc0 = 1\nspontaneous_curvature = 1", "not both"),
        (FLOW + '[energy]\ntension = "1"', "tension must be a real number"),
        (FLOW + "[[energy]]", "must be a table"),
        (FLOW + "[energy]\ntension = 0,5", "not valid TOML.*line 6"),
        (FLOW.replace("t_end = 1", ""), "needs t_end"),
        (FLOW.replace('shape = "sphere"', 'profile = "data\\new.csv"'), "backslash"),
        (FLOW.replace('"sphere"', '"cylinder"\nends = "Free"'), "must be a pair"),
        (FLOW.replace('"sphere"', '"sphere"\nprofile = "a.csv"'), "not both"),
        ("", "either an"),
        (FLOW + '[follow_branch]\nparameter = "tension"\nto = 1', "either an"),
        (REST + '[follow_branch]\nparameter = "tension"', "needs to: "),
        (REST + "[follow_branch]\nto = 1", "needs parameter"),
        (REST + 'conserve = ["aera"]', "Did you mean 'area'"),
        (REST + "conserve = true", "must be a list"),
        (REST + 'conserve = ["volumes"]', "Did you mean 'volume'"),
        (REST + 'conserve = ["area"]\narea = 1', "own area, and area sets another"),
        (REST + 'conserve = ["volume"]\nreduced_volume = 1', "own volume, and reduced_volume"),
        (FLOW + "[energy]\ntension = \u22121", r"Line 6 has a minus sign \(U\+2212\)"),
        (FLOW.replace('"sphere"', "\u201csphere\u201d"), "Line 2 has a left double quotation mark"),
        (FLOW + "[energy]\ntension = 1" + 400 * "0", "too large"),
        (FLOW + "[sweep]\njobs = 0\n[sweep.grid]\nc0 = [1]", "not 0"),
        ("PK\3\4\0\0", "not text"),
    ],
)
def test_mistake_is_named_with_its_file(tmp_path, text, message):
    with pytest.raises(ValueError, match=rf"case\.toml: .*{message}"):
        case_of(text, tmp_path)


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u2009", "\u3000"])
def test_any_space_is_a_space_but_in_a_name(tmp_path, space):
    text = FLOW + 'scheme = "Kappa(dt = 1)" # it\'s a note\n'
    assert job_of(text.replace(" ", space), tmp_path) == job_of(text, tmp_path)
    for quote in ('"', "'", '"""', "'''"):
        assert case_of(f"output{space}= {quote}a#{space}b{quote}\n{FLOW}", tmp_path).output.name == f"a#{space}b"


def test_dots_and_signs_in_text_comments_and_lists_are_no_keys(tmp_path):
    times = ",\n".join(f"[0.{n}, 1.0]" for n in range(1, 1100))
    text = f'output = "{40 * "a."}b"\n# {2000 * "=."}\n{FLOW}[sweep.grid]\nsave_at = [\n{times}\n]'
    assert len(case_of(text, tmp_path).jobs) == 1099


MANY = list(range(1, 101))
PAST_A_LIMIT = {
    "16 parts": "a" + ".a" * 30_000 + " = 1",
    "line 5 has over": FLOW + "[a" + ' . "a"' * 30_000 + "]",
    "1,000 keys": "".join(f"[{n}.a.a.a]\n" for n in range(20_000)),
    "a number or a name": "a = 0." + "1" * 200_000,
    "nested too deeply": "a = " + "[" * 30_000,
    "1,000 characters": f'{FLOW}scheme = "Kappa({"1," * 50_000})"',
    "50,000,000 points": f"{FLOW}[sweep.grid]\nedges = [600_000]\nradius = {MANY}",
}


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_file_past_a_limit_is_refused_in_little_memory(tmp_path, limit):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=limit):
            case_of(PAST_A_LIMIT[limit], tmp_path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_points_of_a_profile_and_listed_times_count_in_every_case(tmp_path, monkeypatch):
    monkeypatch.setattr("willmore_axi.cli.cases.reader._MOST_POINTS", 100)
    wa.export(wa.shapes.sphere(edges=47), tmp_path / "ball.csv")
    text = '[curve]\nprofile = "ball.csv"\n[evolve]\nt_end = 1\nsave_at = [0, 1]\n[sweep.grid]\nc0 = [1, 2]'
    assert len(case_of(text, tmp_path).jobs) == 2
    with pytest.raises(ValueError, match="over 100 points and listed times"):
        case_of(text.replace("[0, 1]", "[0, 0.5, 1]"), tmp_path)


def test_conserve_holds_each_curves_own_area_and_volume(tmp_path):
    text = '[curve]\nshape = "sphere"\n[find_equilibrium]\nconserve = ["volume", "area"]\n[sweep.grid]\nradius = [1, 3]'
    for values, job in case_of(text, tmp_path).jobs:
        exact = {"area": 4 * math.pi * values["radius"] ** 2, "volume": 4 / 3 * math.pi * values["radius"] ** 3}
        assert job.options == pytest.approx(exact, rel=1e-3)
