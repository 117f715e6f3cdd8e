// See ResponsePredictor in mac/prediction/predictor.py.
#pragma once

#include "alignment.h"
#include "model_selection.h"

namespace onebitpsk {
namespace {

class ResponsePredictor
{
public:
    // Each argument holds the global names of one Python module.
    ResponsePredictor(const py::dict& constants,
                      const py::dict& alignment_constants,
                      const py::dict& selection_constants)
        : max_horizon_(constants["MAX_HORIZON"].cast<double>()),
          min_predicted_power_(constants["MIN_PREDICTED_POWER"].cast<double>()),
          alignment_(alignment_constants),
          models_(selection_constants)
    {
    }

    double doppler() const { return models_.doppler(); }
    bool is_unpredictable() const { return models_.is_unpredictable(); }

    void add(double time, const Array<Complex128>& reported, py::handle band_tables)
    {
        const Band band(band_tables);
        require(reported.shape().size() == 2 && reported.length(0) == band.frequencies.size(),
                "the response does not fit the band");
        if (reported.shape() != shape_)
            history_.clear();
        shape_ = reported.shape();
        const Index antennas = shape_[1];

        double energy = 0;
        for (const Index bin : band.bins)
            energy += vdot(&reported[bin * antennas], &reported[bin * antennas], antennas).real();
        newest_norm_ = std::sqrt(energy);
        StoredReport report{ time, std::vector<Complex64>(reported.size()), {} };
        const double scale = 1 / (newest_norm_ + 1e-30);
        for (Index i = 0; i < reported.size(); ++i)
            report.response[i] = Complex64(reported[i] * scale);

        for (const Complex128 correlation : align_and_score(report, band))
            report.with_earlier.push_back(correlation.real());
        if (report.with_earlier.empty())
            alignment_.restart(shape_[0]);
        for (Index bin = 0; bin < shape_[0]; ++bin) {
            const Complex64 derotation(conj(alignment_.rotation[bin]));
            for (Index i = bin * antennas; i < (bin + 1) * antennas; ++i)
                report.response[i] = multiply(report.response[i], derotation);
        }
        history_.resize(report.with_earlier.size());
        history_.push_front(std::move(report));
    }

    Array<Complex128> predict(double time)
    {
        require(!history_.empty(), "there is no report to predict from");
        horizon_ = time - history_[0].time;
        const std::vector<double> weights = prediction_weights(time);
        std::vector<Complex64> sum(history_[0].response.size());
        for (size_t i = 0; i < weights.size(); ++i) {
            const Complex64* response = history_[i].response.data();
            for (size_t n = 0; n < sum.size(); ++n)
                sum[n] += float(weights[i]) * response[n];
        }
        const auto predicted = Array<Complex128>::empty(shape_);
        for (Index bin = 0; bin < shape_[0]; ++bin) {
            const Complex128 as_newest = newest_norm_ * alignment_.rotation[bin];
            for (Index i = bin * shape_[1]; i < (bin + 1) * shape_[1]; ++i)
                predicted[i] = multiply(Complex128(sum[i]), as_newest);
        }
        return predicted;
    }

private:
    // They give a response of unit norm.
    std::vector<double> prediction_weights(double time) const
    {
        if (models_.num_scored == 0 || horizon_ >= max_horizon_)
            return { 1 };
        std::vector<double> ages;
        for (const StoredReport& stored : history_)
            ages.push_back(time - stored.time);
        std::vector<double> weights = models_.best_weights(ages);
        const Index count = weights.size();
        const double power = power_of_sum(weights.data(), count, history_.gram_matrix(0, count));
        if (!(power > min_predicted_power_))
            return { 1 };
        for (double& weight : weights)
            weight /= std::sqrt(power);
        return weights;
    }

    // The result is empty if the report does not continue the stored ones.
    std::vector<Complex128> align_and_score(const StoredReport& report, const Band& band)
    {
        std::vector<double> ages;
        for (const StoredReport& stored : history_)
            if (report.time - stored.time <= max_horizon_)
                ages.push_back(report.time - stored.time);
        if (ages.empty() || ages[0] <= 0)
            return {};
        const Index bins = band.bins.size(), antennas = shape_[1];
        std::vector<Complex128> by_bin; // reports x bins
        for (size_t i = 0; i < ages.size(); ++i)
            for (const Index bin : band.bins)
                by_bin.emplace_back(vdot(&history_[i].response[bin * antennas],
                                         &report.response[bin * antennas],
                                         antennas));

        const std::vector<double> weights = models_.best_weights(ages);
        std::vector<Complex128> with_expected(by_bin.begin(), by_bin.begin() + bins);
        for (size_t i = 0; i < weights.size(); ++i)
            for (Index b = 0; b < bins; ++b)
                with_expected[b] += weights[i] * by_bin[i * bins + b];
        alignment_.update(with_expected, band, ages[0]);

        std::vector<Complex128> correlations(ages.size());
        for (size_t i = 0; i < ages.size(); ++i)
            for (Index b = 0; b < bins; ++b)
                correlations[i] +=
                    multiply(conj(alignment_.rotation[band.bins[b]]), by_bin[i * bins + b]);
        if (!models_.score(correlations, history_, ages, horizon_))
            return {};
        return correlations;
    }

    const double max_horizon_, min_predicted_power_;
    History history_;
    PhaseDelayAlignment alignment_;
    ModelSelection models_;
    Shape shape_; // of the stored responses
    double newest_norm_ = 0, horizon_ = 1;
};

} // namespace
} // namespace onebitpsk
