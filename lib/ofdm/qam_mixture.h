// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <gnuradio/coexist/follower.h>

namespace gr::coexist {

/// The bits on each carrier, as `Grid::set_allocation` takes them.
using Allocation = Eigen::Array<std::uint8_t, Eigen::Dynamic, 1>;

/// The posterior of the point on each carrier, where each has a `Qam` of its own, or an unknown
/// one.
///
/// Schedulers give neighbouring carriers the same constellation, so the unknown ones are the states
/// of a Markov chain across the band. That finds the groups whatever their size and alignment.
class QamMixture {
public:
    /// The posterior means of carrier minus point and of its square, and the carrier's likelihood,
    /// which is `weight * exp(-precision * nearest)`.
    enum Column : Index { off_re, off_im, spread, weight, nearest, columns };

    /// `re` and `im` are the equalised carriers in FFT order.
    void update(const Allocation& bits, const float* re, const float* im, const float* precision);

    auto column(Column which) const { return d_mixed.col(which); }
    /// The probability that each carrier holds so many bits.
    RealArray share(Index bits) const;
    /// The nearest point of a carrier's likeliest constellation.
    Complex decide(Index k, Complex value) const;

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_kinds, d_axis, d_shares, d_mixed, d_likelihoods, d_predicted);
    }

private:
    void infer(const Allocation& bits, const float* precision);

    std::vector<Eigen::ArrayXXf> d_kinds; // the same columns, given each constellation
    Eigen::ArrayXXf d_axis;               // and given one axis of it
    Eigen::ArrayXXf d_shares;             // a column for each constellation
    Eigen::ArrayXXf d_mixed;
    Eigen::Array4Xf d_likelihoods; // a column for each carrier
    Eigen::Array4Xf d_predicted;
};

} // namespace gr::coexist
