"""Every way of writing a table gives the same points, or an error that names the line and the option."""

import tracemalloc

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import willmore_axi as wa

EGG = [(0.0, 2.0), (0.75, 1.5), (1.25, 0.25), (1.125, -0.5), (0.5, -1.25), (0.0, -1.5)]


def table(row="{r},{z}", head="", foot="", mark=".", points=EGG):
    rows = [row.format(r=r, z=z, n=n + 1, i=n) for n, (r, z) in enumerate(points)]
    return head + "\n".join(rows).replace(".", mark) + "\n" + foot


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "cell.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return wa.read_profile(path, **options).points.tolist()

    return read


EXPECTED = [list(point) for point in EGG]
FORMS = {
    "semicolons": table("{r};{z}", mark=","),
    "tabs": table("{r}\t{z}", mark=","),
    "spaces and decimal commas": table("{r} {z}", mark=","),
    "comma and space": table("{r}, {z}"),
    "aligned by tabs": table("{r}\t{z}").replace("0.5\t", "0.5\t\t"),
    "quoted decimal commas": table('"{r}"|"{z}"', mark=",").replace("|", ","),
    "fortran": table("  {r:.6E}  {z:.6E}", head="6\n").replace("E", "D"),
    "fortran run together": table("{r:13.6E}{z:13.6E}"),
    "fortran tiny exponent": table("{r} {z}").replace("0.0 2.0", "0.1234-100 2.0"),
    "minus signs": table().replace("-", "−"),
    "swapped header": table("{z},{r}", "Z [um],R [um]\n"),
    "words": table("{z};{r}", "Height (µm);RADIUS (µm)\n"),
    "units after spaces": table("{z} {r}", "z (nm)  r / nm\n"),
    "bare units": table("{z} {r}", "z um r um\n"),
    "unit suffixes": table("{z},{r}", "y_px,x_px\n"),
    "row of units": table("{z},{r}", "z,r\nµm,µm\n"),
    "header in a comment": table("{z} {r}", "# z r\n"),
    "header in a comment with a label": table("{z},{r}", "% columns: z, r\n"),
    "header with another delimiter": table("{z}\t{r}", "z r\n"),
    "imagej": table("{n}\t0\t255\t{r}\t{z}", " \tArea\tMean\tX\tY\n"),
    "imagej labels": table("{n},cell 1 tif,{r},{z},7", " ,Label,X,Y,Slice\n"),
    "unnamed row numbers": table('"{n}" {z} {r}', '"z" "r"\n'),
    "row numbers under a hash": table("{n},{z},{r}", "#,z,r\n"),
    "row numbers alone": table("{n} {r} {z}"),
    "pandas": table("{i},{r},{z}", ",0,1\n"),
    "matlab": table(head="Var1,Var2\n"),
    "titles": table(head="Cell 3, frame 12\n2024-03-01\n\n,\nr,z\n", foot="\nEnd of data\n"),
    "title with numbers": table("{r} {z}", "Run 3 4 of the day\n"),
    "title that mentions r and z": table("{r} {z}", "# r z profile, traced\n"),
    "comments": table("{r} {z} ! a point\n# 9 9\n"),
    "notes": table("{r},{z},point {n} of 6"),
    "trailing delimiters": table("{r};{z};;"),
    "tuples": table("({r}, {z})"),
    "spaced brackets": table("( {z} , {r} )", "z, r\n"),
    "braces": table("{{{r};{z}}},", "{\n", "}", mark=","),
    "printed array": str(np.array(EGG)),
    "printed contour of opencv": str(np.array(EGG)[:, None]),
    "list on one line": str(EXPECTED),
    "repeated row": table(points=EGG[:3] + EGG[2:]),
    "reversed": table(points=EGG[::-1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_points(read, form):
    assert read(FORMS[form]) == EXPECTED


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_do_not_matter(read, encoding, line_end):
    text = table("{z}\t{r}", "z (µm)\tr (µm)\n").replace("-", "–").replace("\n", line_end)
    assert read(text.encode(encoding)) == EXPECTED


THOUSANDS = "0\t2,125\n1,125\t1,500\n1,250\t-1,500\n0\t-2,125\n"
DOUBTS = {
    "bad first row": (table().replace("0.0,2.0", "O.O,2.0"), r"line 1\b.*lines="),
    "bad first row under a header": (table(head="r,z\n").replace("0.0,2.0", "zero,2.0"), r"line 2\b"),
    "bad last row": (table().replace("0.0,-1.5", "0.0,-1.5x"), r"line 6\b.*lines="),
    "words for a last row": (table(foot="abc,def\n"), r"line 7\b.*lines="),
    "words for a first row": (table(head="r,z\nabc,def\n"), r"line 2\b.*lines="),
    "sentence on the columns": (table(head="# first z and then r\n"), r"line 1\b.*columns="),
    "cut last row": (table("{r} {z}", foot="0.0"), r"line 7\b"),
    "spreadsheet error": (table().replace("0.0,2.0", "#N/A,#N/A"), r"line 1\b"),
    "spreadsheet error within": (table().replace("1.25,0.25", "#DIV/0!,0.25"), r"line 3\b"),
    "accountant's minus": (table("{r};{z}").replace("0.5;-1.25", "(0,5);(1,25)"), r"line 5\b"),
    "array printed in part": (table("[{r} {z}]").replace("[1.25 0.25]", "..."), r"line 3\b"),
    "nan": (table().replace("0.25", "NaN"), r"line 3\b.*NaN"),
    "overflow": (table().replace("0.25", "1e999"), r"line 3\b"),
    "underscore": (table().replace("0.25", "0_25"), r"line 3\b"),
    "empty cell": (table("{n}\t{r}\t{z}\t1", "n\tr\tz\tk\n").replace("\t1.25\t", "\t\t"), r"line 4\b"),
    "missing cell": (table("{n} {r} {z} 1", "n r z k\n").replace(" 1.25 ", " "), r"line 4\b"),
    "stray comma": (table().replace("1.25,0.25", "1,25,0.25"), r"line 3\b"),
    "commas for both": (table(head="r,z\n", mark=","), r"line 1\b.*columns="),
    "mixed marks": (table("{r};{z}").replace("0.75", "0,75"), r"line 2\b.*decimal="),
    "one mark like thousands": (table("{r};{z}").replace("1.125", "1,125"), r"line 4\b.*decimal="),
    "thousands or decimals": (THOUSANDS, r"line 1\b.*decimal="),
    "three columns": (table("{r},{z},0.5"), r"line 1\b.*columns="),
    "three coordinates": (table("{r},0,{z}", "x,y,z\n"), r"line 1\b.*columns="),
    "polar": (table(head="theta,r\n"), r"line 1\b.*columns="),
    "unknown names": (table(head="foo,bar\n"), r"line 1\b.*columns="),
    "two tables": (table(head="r,z\n") * 2, r"line 8\b.*lines="),
    "summary": (
        table("{n},,{r},{z}", " ,Label,X,Y\n", "7,Mean,0.6,0.1\n8,SD,0.5,1.4\n"),
        r"line 8\b.*lines=",
    ),
    "matlab's common factor": (table("{r} {z}", "1.0e+03 *\n"), r"line 1\b"),
    "fold": (table(points=[*EGG[:3], *EGG[1:]]), r"line 4 repeats line 2"),
    "empty": ("", "no table"),
    "binary": (b"GIF89a\x01\x02\x03\x04\x05\0\x07\x08", "not a text table"),
    "old workbook": (b"\xd0\xcf\x11\xe0", r"\.xlsx"),
    "damaged workbook": (b"PK\x03\x04 and no more", "damaged"),
    "damaged array": (b"\x93NUMPY\x01", "damaged"),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_doubt_names_the_line_and_the_option(read, doubt):
    content, message = DOUBTS[doubt]
    with pytest.raises(ValueError, match=message):
        read(content)


def test_options_settle_the_doubts(read):
    assert read(THOUSANDS, decimal=",")[1] == [1.125, 1.5]
    assert read(THOUSANDS, decimal=".")[1] == [1125, 1500]
    assert read(DOUBTS["three columns"][0], columns=(0, 1)) == EXPECTED
    assert read(DOUBTS["three coordinates"][0], columns=("X", "z")) == EXPECTED
    assert read(DOUBTS["unknown names"][0], columns=("foo", "bar")) == EXPECTED
    assert read(DOUBTS["summary"][0], lines=(2, 7)) == EXPECTED
    assert read(table("{z},{r}", "z,r\n") * 2, lines=(9, None)) == EXPECTED
    assert read(table().replace("-", "−").encode("shift_jis"), encoding="shift_jis") == EXPECTED


def test_brackets_are_no_columns(read):
    assert read(table("( {z} , {r} )"), columns=(1, 0)) == EXPECTED


def test_one_comma_between_whole_numbers_separates_them(read):
    assert read("0,5\n1,5\n1,2\n0,2\n") == [[0, 5], [1, 5], [1, 2], [0, 2]]


def test_both_marks_in_one_number_show_the_thousands(read):
    assert read("0;1.500,5\n1.000;1.500,5\n1.000;0\n0;0")[1] == [1000, 1500.5]


@settings(max_examples=60)
@given(
    delimiter=st.sampled_from([";", "\t", " ", "   "]),
    mark=st.sampled_from(".,"),
    power=st.integers(-9, 9),
    numbered=st.booleans(),
    header=st.sampled_from([None, ("R", "Z"), ("x (px)", "y (px)")]),
)
def test_any_mix_of_forms_keeps_every_digit(tmp_path_factory, delimiter, mark, power, numbered, header):
    points = (np.array(EGG) * np.pi * 10.0**power).tolist()
    head = delimiter.join(["No"] * numbered + list(header)) + "\n" if header else ""
    path = tmp_path_factory.getbasetemp() / "mix.dat"
    path.write_text(table(delimiter.join(["{n}"] * numbered + ["{r}", "{z}"]), head, mark=mark, points=points))
    assert wa.read_profile(path).points.tolist() == points


@settings(max_examples=60)
@given(row=st.integers(0, 5), column=st.integers(0, 1), junk=st.sampled_from(["", "?", "abc", "1..2", "nan"]))
def test_no_damaged_row_is_dropped(tmp_path_factory, row, column, junk):
    points = [list(point) for point in EGG]
    points[row][column] = junk
    for form in ("{r},{z}", "{r} {z}", "{n};{r};{z}"):
        path = tmp_path_factory.getbasetemp() / "damaged.dat"
        path.write_text(table(form, points=points))
        with pytest.raises(ValueError, match=rf"line {row + 1}\b"):
            wa.read_profile(path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbook_with_a_title_a_margin_and_numbers_as_text(tmp_path):
    rows = [["Cell 3"], [], [None, "z", "r"], *([None, z, str(r).replace(".", ",")] for r, z in EGG)]
    path = workbook(tmp_path / "a.xlsx", notes=[["traced on Monday"]], data=rows)
    assert wa.read_profile(path).points.tolist() == EXPECTED


def test_two_sheets_of_numbers_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", large=(2 * np.array(EGG)).tolist(), small=EGG)
    with pytest.raises(ValueError, match="sheet="):
        wa.read_profile(path)
    assert wa.read_profile(path, sheet="small").points.tolist() == EXPECTED


@pytest.mark.parametrize("far", [None, "a note"])
def test_cells_in_the_last_column_take_no_memory_for_those_between(tmp_path, far):
    ball, book = wa.shapes.sphere(edges=30), openpyxl.Workbook()
    for row, point in enumerate(ball.points.tolist(), 1):
        book.active.cell(row, 1, point[0])
        book.active.cell(row, 2, point[1])
        book.active.cell(row, 16384, far).number_format = "0.0"
    book.save(tmp_path / "a.xlsx")
    assert wa.read_profile(tmp_path / "a.xlsx").area == pytest.approx(ball.area)
    tracemalloc.start()
    wa.read_profile(tmp_path / "a.xlsx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6  # full rows would take 4 MB


def test_workbook_row_of_too_much_text_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"row 1 .*100,000"):
        wa.read_profile(workbook(tmp_path / "a.xlsx", data=[["a" * 30_000] * 4, *EGG]))


def test_lack_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(openpyxl, "load_workbook", exhausted)
    with pytest.raises(MemoryError):
        wa.read_profile(workbook(tmp_path / "a.xlsx", data=EGG))


def test_uncalculated_formulas_are_not_an_empty_row(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[*EGG[:2], ("=1+0.25", "=1/4"), *EGG[3:]])
    with pytest.raises(ValueError, match=r"row 3\b"):
        wa.read_profile(path)


@pytest.mark.parametrize(
    "array",
    [
        np.array(EGG),
        np.array(EGG, dtype=">f4").T,
        np.array(EGG)[:, None],
        np.column_stack([np.arange(6), EGG]),
        np.array([(z, r) for r, z in EGG], dtype=[("z", float), ("r", float)]),
    ],
)
def test_arrays_of_each_layout(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert wa.read_profile(tmp_path / "a.npy").points.tolist() == EXPECTED


@pytest.mark.parametrize("array", [np.array(EGG, dtype=object), np.array(EGG, dtype=complex), np.zeros(5)])
def test_arrays_that_are_no_table_of_reals_are_refused(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=r"objects|real numbers|shape"):
        wa.read_profile(tmp_path / "a.npy")


def test_too_much_is_refused(read, tmp_path):
    with pytest.raises(ValueError, match="1,000,000 points"):
        read("1,2\n" * 1_000_001)
    with open(tmp_path / "huge.csv", "wb") as stream:
        stream.truncate(200_000_001)
    with pytest.raises(ValueError, match="200 MB"):
        wa.read_profile(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    "options",
    [
        {"scale": 0},
        {"scale": (1, 0)},
        {"columns": "rz"},
        {"columns": (0, 0)},
        {"columns": (0, 5)},
        {"lines": (0, 3)},
        {"side": "top"},
        {"axis": "automatic"},
        {"smooth": "yes"},
        {"tilt": 30},
        {"contour": 1.5},
        {"contour": 2},
        {"smooth": -1},
        {"smooth": 100},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"sheet": "one"},
        {"ends": wa.Navier()},
        {"axis": float("nan")},
    ],
)
def test_bad_option_is_named(read, options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        read(table(), **options)
