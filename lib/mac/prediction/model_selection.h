// See mac/prediction/model_selection.py. The models themselves are asked of doppler_models.py.
#pragma once

#include "history.h"

namespace onebitpsk {
namespace {

class ModelSelection
{
public:
    Index num_scored = 0;

    explicit ModelSelection(py::handle constants)
        : wiener_weights_(constants["wiener_weights"]),
          doppler_of_(constants["doppler_of"]),
          num_jakes_models_(constants["NUM_JAKES_MODELS"].cast<Index>()),
          score_forgetting_(constants["SCORE_FORGETTING"].cast<double>()),
          min_error_(constants["MIN_ERROR"].cast<double>()),
          error_smoothing_(constants["ERROR_SMOOTHING"].cast<double>()),
          jump_factor_(constants["JUMP_FACTOR"].cast<double>()),
          jump_margin_(constants["JUMP_MARGIN"].cast<double>()),
          unpredictable_error_(constants["UNPREDICTABLE_ERROR"].cast<double>()),
          horizon_tolerance_(constants["HORIZON_TOLERANCE"].cast<double>()),
          scores_(constants["NUM_MODELS"].cast<Index>())
    {
        require(0 < num_jakes_models_ && num_jakes_models_ <= Index(scores_.size()),
                "there are too few models");
    }

    bool is_unpredictable() const { return typical_error_ > unpredictable_error_; }

    double doppler() const
    {
        if (num_scored < 2 || is_unpredictable())
            return NAN;
        return doppler_of_(best_of(num_jakes_models_)).cast<double>();
    }

    std::vector<double> best_weights(const std::vector<double>& ages) const
    {
        const Array<double> weights = all_weights(ages, 0);
        const double* best = weights.begin() + best_of(scores_.size()) * weights.length(1);
        return { best, best + weights.length(1) };
    }

    bool score(const std::vector<Complex128>& correlations,
               const History& history,
               const std::vector<double>& ages,
               double horizon)
    {
        std::vector<double> errors = errors_of(correlations, history, ages, 0);
        const double best_error = *std::min_element(errors.begin(), errors.end());
        const double jump_limit = jump_factor_ * typical_error_ + jump_margin_;
        typical_error_ += error_smoothing_ * (std::min(best_error, jump_limit) - typical_error_);
        if (!(best_error <= jump_limit))
            return false;
        if (ages.size() < 2)
            return true;

        const auto is_too_near = [&](double age) { return age < horizon - horizon_tolerance_; };
        const Index too_near = std::count_if(ages.begin(), ages.end(), is_too_near);
        if (const Index skipped = std::min<Index>(too_near, ages.size() - 2))
            errors = errors_of(correlations, history, ages, skipped);
        for (size_t model = 0; model < scores_.size(); ++model)
            scores_[model] = score_forgetting_ * scores_[model] + std::log(errors[model]);
        ++num_scored;
        return true;
    }

private:
    Index best_of(Index models) const
    {
        return std::min_element(scores_.begin(), scores_.begin() + models) - scores_.begin();
    }

    // models x reports
    Array<double> all_weights(const std::vector<double>& ages, Index skipped) const
    {
        py::tuple used(ages.size() - skipped);
        for (size_t i = 0; i < used.size(); ++i)
            used[i] = ages[skipped + i];
        const Array<double> weights(wiener_weights_(used));
        require(weights.length(0) == Index(scores_.size()) &&
                    weights.length(1) <= Index(used.size()),
                "the weights do not fit the models");
        return weights;
    }

    std::vector<double> errors_of(const std::vector<Complex128>& correlations,
                                  const History& history,
                                  const std::vector<double>& ages,
                                  Index skipped) const
    {
        const Array<double> weights = all_weights(ages, skipped);
        const Index count = weights.length(1);
        const std::vector<double> gram = history.gram_matrix(skipped, count);
        std::vector<double> errors(scores_.size());
        for (size_t model = 0; model < errors.size(); ++model) {
            const double* own = weights.begin() + model * count;
            Complex128 match = 0;
            for (Index i = 0; i < count; ++i)
                match += own[i] * correlations[skipped + i];
            const double explained = power_of(match) / (power_of_sum(own, count, gram) + 1e-30);
            errors[model] = std::max(1 - explained, min_error_);
        }
        return errors;
    }

    const py::object wiener_weights_, doppler_of_;
    const Index num_jakes_models_;
    const double score_forgetting_, min_error_, error_smoothing_, jump_factor_, jump_margin_;
    const double unpredictable_error_, horizon_tolerance_;
    std::vector<double> scores_;
    double typical_error_ = 1;
};

} // namespace
} // namespace onebitpsk
