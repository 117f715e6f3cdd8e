// See framing/payload/soft_bits.py.
#pragma once

#include "phy/modulation.h"

namespace onebitpsk {
namespace {

// `means` are each of `count` errors' powers.
std::vector<float> excess_noise(std::vector<float> means, Index count, float chance_deviations)
{
    std::vector<float> ranked = means;
    const float median = at_rank(ranked, means.size() / 2) + 1e-9f;
    const float chance = 1 + chance_deviations / std::sqrt(float(count));
    for (float& mean : means) {
        const float ratio = std::max(mean / (median * chance), 1.0f);
        mean = ratio * std::sqrt(ratio);
    }
    return means;
}

Array<float> noise_weights(float chance_deviations,
                           const Array<Complex64>& symbols,
                           py::handle kind,
                           Index width,
                           bool has_subcarriers)
{
    const Modulation& modulation = Modulation::of(kind);
    const Index count = symbols.size();
    require(0 < width && width <= count, "the symbols fill no row");
    const Index rows = (count + width - 1) / width;
    std::vector<float> row_means(rows), column_means(width);
    for (Index row = 0, n = 0; row < rows; ++row) {
        float sum = 0;
        for (Index column = 0; column < width; ++column, ++n) {
            const Complex64 symbol = symbols[n < count ? n : n - count];
            const float error =
                power_of(symbol - Complex64(modulation.points[modulation.detect(symbol)]));
            sum += error;
            column_means[column] += error * (1.0f / rows);
        }
        row_means[row] = sum / width;
    }
    const std::vector<float> by_time = excess_noise(row_means, width, chance_deviations);
    const std::vector<float> by_frequency =
        has_subcarriers ? excess_noise(column_means, rows, chance_deviations)
                        : std::vector<float>(width, 1);
    const auto weights = Array<float>::empty({ count });
    for (Index row = 0; row < rows; ++row)
        for (Index column = 0; column < std::min(width, count - row * width); ++column)
            weights[row * width + column] = 1 / (by_time[row] * by_frequency[column]);
    return weights;
}

Array<float> qam_soft_bits(const Array<Complex64>& symbols, py::handle kind)
{
    const Modulation& modulation = Modulation::of(kind);
    require(modulation.bits % 2 == 0, "the modulation is no square QAM");
    const Index count = symbols.size();
    const auto soft = Array<float>::empty({ modulation.bits, count });
    float* row = soft.begin();
    for (const bool is_q : { true, false }) {
        for (Index n = 0; n < count; ++n)
            row[n] = is_q ? symbols[n].imag() : symbols[n].real();
        for (int level = modulation.bits / 2 - 1; level > 0; --level, row += count) {
            const float threshold = (1 << level) * modulation.half_distance;
            for (Index n = 0; n < count; ++n)
                row[count + n] = threshold - std::abs(row[n]);
        }
        row += count;
    }
    return soft;
}

Array<uint8_t> quantize(float erasure,
                        double deciding_magnitude,
                        Index scale_samples,
                        double min_soft_bit,
                        const Array<float>& soft,
                        double code_rate)
{
    std::vector<float> magnitudes;
    for (Index i = 0, step = soft.size() / scale_samples | 1; i < soft.size(); i += step)
        magnitudes.push_back(std::abs(soft[i]));
    const double deciding = at_rank(magnitudes, (1 - code_rate) * (Index(magnitudes.size()) - 1));
    const float scale = deciding_magnitude / std::max(deciding, min_soft_bit);
    const auto bytes = Array<uint8_t>::empty(soft.shape());
    uint8_t* out = bytes.begin();
    for (const float value : soft)
        *out++ = int(std::min(std::max(0.0f, value * scale + erasure), 255.0f));
    return bytes;
}

} // namespace
} // namespace onebitpsk
