// The normal values of NumPy's default generator. See phy/normal.py.
#pragma once

#include "arithmetic.h"

namespace onebitpsk {
namespace {

// O'Neill's PCG64 with the output function XSL RR. Each of its words is used as two, low one first.
class Pcg64
{
public:
    explicit Pcg64(const py::dict& fields)
        : state_(wide(fields["state"]["state"])),
          increment_(wide(fields["state"]["inc"])),
          has_spare_(fields["has_uint32"].cast<int>()),
          spare_(fields["uinteger"].cast<uint32_t>())
    {
    }

    void save(const py::dict& fields) const
    {
        const py::int_ high(uint64_t(state_ >> 64)), low(static_cast<uint64_t>(state_));
        fields["state"]["state"] = (high << py::int_(64)) | low;
        fields["has_uint32"] = int(has_spare_);
        fields["uinteger"] = spare_;
    }

    uint32_t next()
    {
        has_spare_ = !has_spare_;
        if (!has_spare_)
            return spare_;
        state_ = state_ * MULTIPLIER + increment_;
        const uint64_t mixed = uint64_t(state_ >> 64) ^ uint64_t(state_);
        const int rotation = state_ >> 122;
        const uint64_t word = mixed >> rotation | mixed << (-rotation & 63);
        spare_ = word >> 32;
        return word;
    }

    float uniform() { return (next() >> 8) * 0x1p-24f; }

private:
    using Wide = unsigned __int128;
    static constexpr Wide MULTIPLIER = Wide(0x2360ed051fc65da4) << 64 | 0x4385df649fccf645;

    static Wide wide(const py::object& number)
    {
        const uint64_t high = (number >> py::int_(64)).cast<uint64_t>();
        return Wide(high) << 64 | PyLong_AsUnsignedLongLongMask(number.ptr());
    }

    Wide state_, increment_;
    bool has_spare_;
    uint32_t spare_;
};

struct Ziggurat {
    float tail_start;
    const float* widths;
    const int32_t* inner_limits;
    const float* densities;

    // The generator is passed by value, so that it stays in registers.
    __attribute__((noinline)) Pcg64 fill(float* out,
                                         float* end,
                                         float deviation,
                                         Pcg64 random) const
    {
        while (out != end) {
            const uint32_t word = random.next();
            const int layer = word & 255, position = word >> 9;
            const int sign = 1 - (word >> 7 & 2); // a branch here would take most of the time
            const float value = sign * position * widths[layer];
            if (__builtin_expect(position < inner_limits[layer], true))
                *out++ = value * deviation;
            else if (layer == 0)
                *out++ = (position & 256 ? -deviation : deviation) * tail_value(random);
            else if (is_under_curve(value, layer, random.uniform()))
                *out++ = value * deviation;
        }
        return random;
    }

    __attribute__((always_inline)) float tail_value(Pcg64& random) const
    {
        while (true) {
            const float excess = -(1 / tail_start) * std::log1p(-random.uniform());
            const float height = -std::log1p(-random.uniform());
            if (height + height > excess * excess)
                return tail_start + excess;
        }
    }

    bool is_under_curve(float value, int layer, float share_of_height) const
    {
        const float lower = densities[layer], upper = densities[layer - 1];
        return (upper - lower) * share_of_height + lower < std::exp(-0.5 * value * value);
    }
};

// The first four arguments are the fields of Ziggurat. It moves `state` on.
Array<float> draw_normals(float tail_start,
                          const Array<float>& widths,
                          const Array<int32_t>& inner_limits,
                          const Array<float>& densities,
                          const py::dict& state,
                          Index count,
                          float deviation)
{
    require(widths.size() == 256 && inner_limits.size() == 256 && densities.size() == 256,
            "the ziggurat needs 256 layers");
    const Ziggurat ziggurat{ tail_start, widths.begin(), inner_limits.begin(), densities.begin() };
    const auto values = Array<float>::empty({ count });
    Pcg64 random(state);
    {
        const py::gil_scoped_release release;
        random = ziggurat.fill(values.begin(), values.end(), deviation, random);
    }
    random.save(state);
    return values;
}

} // namespace
} // namespace onebitpsk
