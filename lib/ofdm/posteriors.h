// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/qam_mixture.h"

#include <vector>

namespace gr::coexist {

/// What each carrier of one symbol may hold, in FFT order.
struct SymbolPlan {
    ComplexArray points;
    RealArray is_data;  ///< 1 or 0
    ComplexArray known; ///< on the other carriers: a pilot, or zero
    /// If the data may end within the symbol, its carriers in the order in which they are filled.
    std::vector<Index> fill_order;
    /// Unless it is empty, each data carrier's constellation, in place of `points`.
    Allocation bits{};

    /// The mean power of a point.
    float point_power() const { return bits.size() > 0 ? 1 : points.abs2().mean(); }

    template <typename Archive>
    void members(Archive& archive) {
        archive(points, is_data, known, fill_order, bits);
    }
};

/// The posterior of the point sent on each carrier, for any constellation, in Gaussian noise.
class Posteriors {
public:
    /// `priors` has a column of log-likelihood ratios for each bit of a point's index, the lowest
    /// first. Without them the points are equally likely.
    void update(const SymbolPlan& plan, const ComplexArray& carriers, const ComplexArray& channel,
                const RealArray& precision, const Eigen::ArrayXXf* priors = nullptr);
    /// The same ratios after an update with priors, those included.
    Eigen::ArrayXXf bit_ratios() const;

    const ComplexArray& mean() const { return d_mean; }
    const RealArray& variance() const { return d_variance; }
    /// With a plan that has `bits`, the probability that each carrier holds so many.
    RealArray share(Index bits) const { return d_mixture.share(bits); }
    /// The likeliest values.
    ComplexArray decisions(const SymbolPlan& plan) const;
    /// Of the carriers, up to a constant.
    double log_likelihood(const RealArray& precision) const;

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_columns, d_ones, d_by_point, d_mixture, d_mean, d_variance, d_empty, d_ends,
                d_padding_evidence);
    }

private:
    void allow_padding(const std::vector<Index>& order);
    float log_evidence(Index k) const;

    Eigen::ArrayXXf d_columns;  // see `Column`
    Eigen::MatrixXf d_ones;     // the bits of each point
    Eigen::MatrixXf d_by_point; // with priors: their cost, and then the likelihood
    QamMixture d_mixture;
    ComplexArray d_mean;
    RealArray d_variance;
    RealArray d_empty; // the probability that a data carrier holds nothing
    std::vector<double> d_ends;
    double d_padding_evidence = 0;
};

} // namespace gr::coexist
