import re

import numpy as np
import pytest
from gnuradio.onebitpsk import load_channels

from support import rayleigh

H = np.array([[1.5 + 2j, -0.25 - 1e-3j, 3], [4.5j, -5 + 1j, 6.125 - 7j]], np.complex64)
CLEAN = "1.5+2i,-0.25-1e-3i,3\n4.5i,-5+i,6.125-7i\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "h.CSV").write_bytes(text.encode(encoding))
        return load_channels(tmp_path / "h.CSV", **options)[0]

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.upper().replace("I", "J"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ",\t"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n,,,\n\n"),
        CLEAN.replace("-", "\u2212"),
        EUROPEAN,
        EUROPEAN.replace(";", "\t"),
        EUROPEAN.replace(";", " "),
        "sep=;\n" + EUROPEAN,
        '"1,5+2i","-0,25-1e-3i",3\n"4,5i",-5+i,"6,125-7i"',
        "Channel of 2 users, measured 2024-05-01 10:30\n\nant 1,ant 2,ant 3\n" + CLEAN,
        "# 2 3\n% made by hand\n" + CLEAN,
        "user,a,b,c\nfirst,1.5+2i,-0.25-1e-3i,3\nsecond,4.5i,-5+i,6.125-7i",
        ",0,1,2\n0,(1.5+2j),(-0.25-0.001j),(3+0j)\n1,4.5j,(-5+1j),(6.125-7j)\n",
        "0,1,2\n(1.5+2j),(-0.25-0.001j),(3+0j)\n4.5j,(-5+1j),(6.125-7j)\n",
        " (1.5+2j)  (-0.25+-1e-3j)  (3+0j)\n (0+4.5j)  (-5+1j)  (6.125+-7j)\n",
        "H =\n\n  1.5 + 2.0i  -0.25 - 0.001i   3.0 + 0.0i\n  0 + 4.5i  -5 + 1i   6.125 - 7i\n",
        "# name: H\n# type: complex matrix\n (1.5,2) (-0.25,-0.001) (3,0)\n"
        " (0,4.5) (-5,1) (6.125,-7)\n",
        "H = [1.5+2i -0.25-1e-3i 3; 4.5i -5+1i 6.125-7i];",
        np.array2string(H, max_line_width=50),
        str(H.tolist()),
    ],
)
def test_spellings_give_the_same_matrix(read, text):
    assert np.array_equal(read(text), H)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert np.array_equal(read("Kanäle\r\n" + EUROPEAN, encoding), H)


@pytest.mark.parametrize("delimiter", [" ", ",", ";", "\t"])
def test_numpy_savetxt(tmp_path, delimiter):
    np.savetxt(tmp_path / "h.txt", H, delimiter=delimiter, header="a title")
    assert np.array_equal(load_channels(tmp_path / "h.txt")[0], H)


def test_real_and_imaginary_columns(read):
    assert np.array_equal(
        read("re,im,re,im\n1,2,3,4.5", axes="user,antenna,iq"), [[1 + 2j, 3 + 4.5j]]
    )
    assert np.array_equal(read("1,2,3,4.5", axes="user,iq,antenna"), [[1 + 3j, 2 + 4.5j]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1+2i,3\n4+5i\n", "line 2 has 1 values, but line 1 has 2"),
        ("1+2i,,3\n4,5,6\n", "line 1, column 2.*missing"),
        ("7,2\n\nNaN,4\n", "line 3, column 1.*NaN"),
        ("#N/A,2.5\n3,4\n", "line 1, column 1.*missing"),
        ("1+2x,3+4x\n5,6\n", "line 1, column 1.*not a number"),
        ("oops,oops,1.5+2i\n5,6,7\n", "line 1 mixes"),
        ("7,2\n__import__('os'),4\n", "line 2, column 1.*not a number"),
        ("1,5;2.5\n3;4\n", "decimal comma.*decimal point"),
        ("1,234;5,678\n", "line 1.*thousands"),
        ("1.5 +2i 3 +4i\n", "line 1, column 2.*belong"),
        ("0,1,2\n0.5,0.1,0.2\n", "line 1.*labels or values"),
        ("re0,im0\n0.5,0.1\n", "line 1.*axes='user,antenna,iq'"),
        ("  1.0e-03 *\n 1.5 2.5\n", "line 1.*screen display"),
        ("# name: A\n7 2\n# name: B\n3 4\n", "line 3.*one 2-D matrix"),
        ("[[[1 2]]\n [[3 4]]]", "line 1.*brackets"),
        ("1+2i,3+4i\n5+6i,7.1", "line 2.*cut off"),
        ("0.5,(0.25)\n", "line 1, column 2.*negative"),
        ("a,b,c\n1.5,2,\n3,4,\n", "line 2, column 3.*missing"),
        ("only a title\n", "no rows"),
        ("", "empty"),
    ],
)
def test_doubtful_text_names_line_and_cause(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


WIDE = np.round(rayleigh(0, 3, 4) * 1e-5, 9).astype(np.complex64)
PARTS = [f"Tx{antenna} {part}" for antenna in range(1, 5) for part in ("real", "imag")]
ANTENNAS = [f"Tx{antenna}" for antenna in range(1, 5)]


def table(titles, before=(), after=(), as_parts=False):
    """WIDE as text. `before` and `after` are further columns."""
    values = WIDE.view(np.float32) if as_parts else WIDE
    rows = [
        [*(column[user] for column in before), *row, *(column[user] for column in after)]
        for user, row in enumerate(values)
    ]
    return "".join(",".join(map(str, row)) + "\n" for row in [titles, *rows] if row)


@pytest.mark.parametrize("as_parts", [True, False])
@pytest.mark.parametrize(
    ("first", "before", "last", "after"),
    [
        (["Rx point", "Rx element"], [[1, 1, 1], [1, 2, 3]], [], []),
        (["x", "y"], [[0.5, 1.5, 2.5], [7.25, 3.5, 1.0]], [], []),
        (["name", "id"], [["Ali", "Bo", "Cai"], [17, 4, 9]], [], []),
        (["pos1", "pos2"], [[0.5, 1.5, 2.5], [7, 3, 1]], [], []),
        (["snapshot"], [[1, 2, 3]], [], []),
        ([], [], ["distance (m)", "floor"], [[10.5, 20.5, 8.0], [0, 1, 1]]),
        ([], [], [""], [[0, 1, 2]]),
    ],
)
def test_columns_that_the_header_sets_apart_are_left_out_and_named(
    read, first, before, last, after, as_parts
):
    text = table([*first, *(PARTS if as_parts else ANTENNAS), *last], before, after, as_parts)
    with pytest.warns(UserWarning, match=re.escape(repr((first + last)[-1]))):
        assert np.array_equal(read(text, axes="user,antenna,iq" if as_parts else None), WIDE)


@pytest.mark.filterwarnings("error")
def test_a_column_of_users_and_a_reference_antenna_need_no_warning(read):
    assert np.array_equal(read(table(["user", *ANTENNAS], [[1, 2, 3]])), WIDE)
    assert np.array_equal(read(table(["reference", *ANTENNAS[1:]])), WIDE)
    assert np.array_equal(read(table([], [[1, 1, 1]]))[:, 1:], WIDE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table([], [[1, 1, 1], [1, 2, 3]], as_parts=True), "column 2 holds only whole numbers"),
        (table([], [[1, 2, 3], [5, 5, 6]]), "the first column counts 1, 2"),
        (table(list("abcde"), after=[[17, 4, 9]]), "column 5 holds only whole numbers"),
        (table([], [["1+0i", "2+0i", "3+0i"]]), "column 1 holds only whole numbers"),
        ("1,1,2,2\n1,2,1,2\n" + table([]), "line 1 holds only whole numbers"),
        (
            table(PARTS[::-1], as_parts=True),
            "begin with Tx4 imag, .* the real parts must come first",
        ),
        (table(PARTS[::2] + PARTS[1::2], as_parts=True), "axes='user,iq,antenna' if all real"),
        (table(["x", *PARTS], [[1.5] * 3], as_parts=True) + "1,?" + ",1" * 7, "line 5, column 2"),
        (table([]) + "End of export\n", "line 4 is text.*'End of export'"),
        ("user,antenna,real,imag,\n0,0,0.5,0.25,7\n", "column 5 holds numbers.*no name"),
        ("user,antenna,real,imag,rssi\n0,0,0.5,0.25,7\n", "column 5 .*'rssi', which is not known"),
        ("user,antenna,real,imag\n0,0,0.5,0.25,7\n", "line 1 names 4 columns, but line 2 has 5"),
        ("user,antenna,real,imag\n0,0.5,0.25\n", "line 1 names 4 columns, but line 2 has 3"),
    ],
)
@pytest.mark.filterwarnings("ignore:by the header")
def test_the_advised_axes_do_not_hide_a_tables_real_fault(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, axes="user,antenna,iq")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "header",
    [
        "Tx1,,Tx2,,Tx3,,Tx4,",  # a spreadsheet's merged cells
        "r,i,r.1,i.1,r.2,i.2,r.3,i.3",
        "Hr,Hi,Hr_1,Hi_1,Hr_2,Hi_2,Hr_3,Hi_3",
        "user,re1,im1,re2,im2,...",
        "Tx1 Re Tx1 Im Tx2 Re Tx2 Im Tx3 Re Tx3 Im Tx4 Re Tx4 Im",
        "user x antenna real imag",
        "# one row per user: real and imag parts",
    ],
)
def test_unusual_titles_lose_no_antenna(read, header):
    rows = table([], as_parts=True)
    text = f"{header}\n{rows if ',' in header else rows.replace(',', ' ')}"
    assert np.array_equal(read(text, axes="user,antenna,iq"), WIDE)


def test_an_unknown_title_is_read_as_values_with_a_warning(read):
    text = table(["ref_r", "ref_i", *PARTS[2:]], as_parts=True)
    with pytest.warns(UserWarning, match="read as channel values.*'ref_r'"):
        assert np.array_equal(read(text, axes="user,antenna,iq"), WIDE)


def test_a_dead_antenna_and_a_user_at_broadside_are_no_indices(read):
    masked = table([], after=[["0", "-0", "0"]] * 2, as_parts=True)
    assert np.array_equal(read(masked, axes="user,antenna,iq")[:, :4], WIDE)
    broadside = "1,0,1,0,1,0,1,0\n" + table([], as_parts=True)
    assert np.array_equal(read(broadside, axes="user,antenna,iq")[1:], WIDE)


def test_the_header_of_savetxt_shows_its_index_columns(tmp_path):
    columns = np.column_stack([[1, 1, 1], [1, 2, 3], WIDE.view(np.float32)])
    header = ",".join(["rx_point", "rx_element", *PARTS])
    np.savetxt(tmp_path / "h.csv", columns, delimiter=",", header=header)
    with pytest.warns(UserWarning, match="left out: 'rx_point', 'rx_element'"):
        assert np.array_equal(load_channels(tmp_path / "h.csv", axes="user,antenna,iq")[0], WIDE)


def test_markdown_loads_without_its_fence_its_rule_and_its_index_column(read):
    assert np.array_equal(read(f"```csv\n{CLEAN}```\n"), H)
    header, *rows = table([*ANTENNAS, "id"], after=[[7, 8, 9]]).splitlines()
    text = "".join(
        f"| {row.replace(',', ' | ')} |\n" for row in [header, ",".join(["---"] * 5), *rows]
    )
    with pytest.warns(UserWarning, match="'id'"):
        assert np.array_equal(read(text), WIDE)


def test_whole_numbers_in_complex_notation_are_read_with_a_warning(read):
    with pytest.warns(UserWarning, match="column 1 holds only whole numbers"):
        channel = read(table([], [["2+0i", "0+0i", "5+0i"]]))
    assert np.array_equal(channel, np.c_[[2, 0, 5], WIDE])
