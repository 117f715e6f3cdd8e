"""NetCDF's attributes for packed and missing values, in classic and in NetCDF-4 files."""

import h5py
import numpy as np
import pytest
from gnuradio.onebitpsk import load_channels
from scipy.io import netcdf_file

MISSING = None


def classic(path, values, attributes):
    with netcdf_file(path, "w") as file:
        file.createDimension("user", values.shape[0])
        file.createDimension("antenna", values.shape[1])
        variable = file.createVariable("H", values.dtype, ("user", "antenna"))
        variable[:] = values
        for name, value in attributes.items():
            setattr(variable, name, value)


def netcdf4(path, values, attributes):
    with h5py.File(path, "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        variable = file.create_dataset("H", data=values)
        for name, value in attributes.items():
            variable.attrs[name] = np.bytes_(value) if isinstance(value, str) else np.ravel(value)


@pytest.fixture(params=[classic, netcdf4])
def first_value(request, tmp_path):
    """Store `first` before some small numbers, and return what it loads as."""

    def load(kind, first, attributes):
        values = np.arange(1, 9).astype(kind).reshape(2, 4)
        values[0, : np.size(first)] = first
        request.param(tmp_path / "h.nc", values, attributes)
        return load_channels(tmp_path / "h.nc")[0, 0, 0]

    return load


@pytest.mark.parametrize(
    ("kind", "stored", "attributes", "expected"),
    [
        ("f4", -9999, {"valid_range": np.float32([-100, 100])}, MISSING),
        ("f4", 100, {"valid_range": np.float32([-100, 100])}, 100),
        ("f4", 9.1, {"valid_max": np.float64(9.1)}, np.float32(9.1)),
        ("i2", -32768, {"valid_min": np.int16(-2048)}, MISSING),
        ("i2", 2048, {"valid_max": np.int32(2047), "scale_factor": 0.5}, MISSING),
        ("i2", 2047, {"valid_max": np.int16(2047), "scale_factor": 2.0}, 4094),
        ("i2", 16, {"valid_range": np.float32([-1, 1]), "scale_factor": 1 / 16}, 1),
        ("i2", 17, {"valid_range": np.float32([-1, 1]), "scale_factor": 1 / 16}, MISSING),
        ("i1", -56, {"_Unsigned": "true", "scale_factor": 1 / 128, "add_offset": -1.0}, 0.5625),
        ("i1", -56, {"_Unsigned": "false"}, -56),
        ("i2", -2, {"_Unsigned": "True"}, 65534),
        ("i1", -1, {"_Unsigned": "true", "_FillValue": np.int8(-1)}, MISSING),
        ("i1", -1, {"_Unsigned": "true", "missing_value": np.int16(255)}, MISSING),
        ("i1", -56, {"_Unsigned": "true", "valid_range": np.int8([0, -6])}, 200),
        ("i1", -5, {"_Unsigned": "true", "valid_range": np.int8([0, -6])}, MISSING),
        ("i2", -32767, {"_Unsigned": "true"}, 32769),
        ("i2", [-32767] * 4, {"_Unsigned": "true"}, MISSING),
        ("i2", 20000, {"scale_factor": np.int16(2)}, 40000),
        ("i1", 100, {"add_offset": np.int8(100)}, 200),
        ("i2", 100, {"scale_factor": "0.5"}, 50),
        ("i2", 0, {"missing_value": np.float32(1e20)}, 0),
        ("i2", 0, {"missing_value": np.float32("nan")}, 0),
        ("i2", 0, {"missing_value": np.int32(65536)}, 0),
        ("i2", -9, {"missing_value": np.float32(-9.5)}, -9),
        ("i2", -999, {"missing_value": np.float64([-998, -999])}, MISSING),
        ("i2", -999, {"missing_value": "-999"}, MISSING),
        ("i2", 0, {"missing_value": "none"}, 0),
        ("f4", 1e20, {"missing_value": np.float64(1e20)}, MISSING),
        ("f8", 1e20, {"missing_value": np.float32(1e20)}, MISSING),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_value_is_read_as_its_attributes_say(first_value, kind, stored, attributes, expected):
    if expected is MISSING:
        with pytest.raises(ValueError, match="NaN or infinity at realisation 0, user 0, antenna 0"):
            first_value(kind, stored, attributes)
    else:
        assert first_value(kind, stored, attributes) == expected


def test_a_range_that_may_be_in_either_unit_is_told_of(first_value):
    attributes = {"valid_range": np.float32([-100, 100]), "scale_factor": 2.0}
    with pytest.warns(UserWarning, match="before scaling, where 0 .* after scaling, 1"):
        assert first_value("i2", 60, attributes) == 120


def test_an_attribute_that_is_no_number_is_named(first_value):
    with pytest.raises(ValueError, match=r"h\.nc: its attribute scale_factor must be one number"):
        first_value("i2", 1, {"scale_factor": "half"})
