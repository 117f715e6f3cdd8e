// See mac/scheduling/prospects.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

// One user's Prospect.
struct Prospect {
    double weight, lone_sinr, highest_rate, max_lowest_share;
    double min_segment, lowest_sinr;
    std::vector<double> levels, rates; // of its MCSs; a level is the logarithm of an SINR

    Prospect(double min_segment, py::handle prospect)
        : weight(prospect.attr("weight").cast<double>()),
          lone_sinr(prospect.attr("lone_sinr").cast<double>()),
          highest_rate(prospect.attr("highest_rate").cast<double>()),
          max_lowest_share(prospect.attr("max_lowest_share").cast<double>()),
          min_segment(min_segment)
    {
        for (const py::handle entry : py::iter(prospect.attr("table"))) {
            const double sinr = entry.attr("required_sinr").cast<double>();
            if (levels.empty())
                lowest_sinr = sinr;
            levels.push_back(std::log(sinr));
            rates.push_back(entry.attr("efficiency").cast<double>());
        }
        require(!levels.empty(), "a user has no MCS");
    }

    double rate_at(double sinr) const
    {
        const double level = std::log(sinr);
        double rate = rates[0];
        for (size_t lower = 0; lower + 1 < levels.size(); ++lower) {
            const double width = std::max(levels[lower + 1] - levels[lower], min_segment);
            const double climbed = std::clamp((level - levels[lower]) / width, 0.0, 1.0);
            rate += climbed * (rates[lower + 1] - rates[lower]);
        }
        return std::min(rate, std::max(highest_rate, rates[0]));
    }
};

class SetValues
{
public:
    SetValues(double min_segment, const py::sequence& prospects)
    {
        for (const py::object prospect : prospects)
            users_.emplace_back(min_segment, prospect);
    }

    std::vector<double> lone_values() const
    {
        std::vector<double> values;
        for (const Prospect& user : users_)
            values.push_back(user.weight * user.rate_at(user.lone_sinr));
        return values;
    }

    std::vector<double> of(const Array<double>& enhancements) const
    {
        require(!users_.empty() &&
                    enhancements.size() == enhancements.length(0) * Index(users_.size()),
                "the sets are of other users");
        std::vector<double> values;
        for (const double* set = enhancements.begin(); set != enhancements.end();
             set += users_.size())
            values.push_back(value_of(set));
        return values;
    }

private:
    double value_of(const double* enhancements) const
    {
        const auto full_power_sinr = [&](size_t k) {
            return users_[k].lone_sinr / enhancements[k];
        };
        const auto lowest_share = [&](size_t k) {
            return std::min(users_[k].lowest_sinr / full_power_sinr(k), users_[k].max_lowest_share);
        };
        double needed = 0, sum_rate = 0;
        int num_served = 0;
        for (size_t k = 0; k < users_.size(); ++k)
            if (enhancements[k] > 0) {
                needed += lowest_share(k);
                ++num_served;
            }
        if (!(needed <= 1))
            return -needed;
        for (size_t k = 0; k < users_.size(); ++k)
            if (enhancements[k] > 0) {
                const double share = lowest_share(k) + (1 - needed) / num_served;
                sum_rate += users_[k].weight * users_[k].rate_at(share * full_power_sinr(k));
            }
        return sum_rate;
    }

    std::vector<Prospect> users_;
};

} // namespace
} // namespace onebitpsk
