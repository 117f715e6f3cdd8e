import numpy as np
import pytest
from gnuradio.onebitpsk import load_channels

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
