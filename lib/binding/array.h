// The NumPy arrays that the stations' kernels take and return.
//
// Most of these kernels take microseconds. Those keep the GIL, which would be slow to get back.
#pragma once

#include "require.h"

#include <complex>
#include <cstring>

namespace onebitpsk {
namespace {

using Complex64 = std::complex<float>;
using Complex128 = std::complex<double>;
using Index = py::ssize_t;
using Shape = std::vector<Index>;

// The module sets these when it loads.
py::handle numpy_empty, numpy_array;

// A type's name in NumPy, and its format in the buffer protocol.
struct TypeNames {
    const char *dtype, *format;
};
constexpr TypeNames names_of(uint8_t) { return { "uint8", "B" }; }
constexpr TypeNames names_of(int32_t) { return { "int32", "i" }; }
constexpr TypeNames names_of(float) { return { "float32", "f" }; }
constexpr TypeNames names_of(double) { return { "float64", "d" }; }
constexpr TypeNames names_of(Complex64) { return { "complex64", "Zf" }; }
constexpr TypeNames names_of(Complex128) { return { "complex128", "Zd" }; }

// A row-major array. A single index runs over all its values.
template <class Value>
class Array
{
public:
    Array() = default;

    // It is a view of `values` if they are contiguous, aligned and of the right type, and else a
    // copy.
    explicit Array(py::handle values)
    {
        if (!view(values))
            require(view(numpy_array(values, NAMES.dtype, py::arg("order") = "C")),
                    "an array has no buffer");
    }

    static Array empty(const Shape& shape) { return Array(numpy_empty(shape, NAMES.dtype)); }

    const py::object& object() const { return object_; }
    const Shape& shape() const { return shape_; }
    Index size() const { return size_; }
    Index length(size_t axis) const { return shape_.at(axis); }
    Value* begin() const { return values_; }
    Value* end() const { return values_ + size_; }
    Value& operator[](Index index) const { return values_[index]; }

private:
    static constexpr TypeNames NAMES = names_of(Value{});

    bool view(py::handle values)
    {
        Py_buffer buffer;
        if (PyObject_GetBuffer(values.ptr(), &buffer, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) != 0) {
            PyErr_Clear();
            return false;
        }
        const bool fits = std::strcmp(buffer.format, NAMES.format) == 0;
        object_ = py::reinterpret_borrow<py::object>(values);
        values_ = static_cast<Value*>(buffer.buf);
        shape_.assign(buffer.shape, buffer.shape + buffer.ndim);
        size_ = buffer.len / sizeof(Value);
        PyBuffer_Release(&buffer);
        return fits;
    }

    py::object object_;
    Value* values_ = nullptr;
    Shape shape_;
    Index size_ = 0;
};

} // namespace
} // namespace onebitpsk

namespace pybind11::detail {

template <class Value>
struct type_caster<onebitpsk::Array<Value>> {
    PYBIND11_TYPE_CASTER(onebitpsk::Array<Value>, const_name("numpy.ndarray"));

    bool load(handle source, bool)
    {
        value = onebitpsk::Array<Value>(source);
        return true;
    }

    static handle cast(const onebitpsk::Array<Value>& array, return_value_policy, handle)
    {
        return array.object().inc_ref();
    }
};

} // namespace pybind11::detail
