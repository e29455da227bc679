// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <algorithm>
#include <complex>
#include <vector>

namespace gr::coexist {

using Index = Eigen::Index;
using Complex = std::complex<float>;
using ComplexD = std::complex<double>;
using ComplexArray = Eigen::ArrayXcf;
using RealArray = Eigen::ArrayXf;

/// A time on the sample clock. A double would blur the fraction of a sample within days.
using Time = long double;

constexpr double two_pi = 6.283185307179586;

template <typename T>
constexpr T square(T value) {
    return value * value;
}

/// The samples from `begin` up to `end`.
struct Span {
    Index begin = 0;
    Index end = 0;

    Index size() const { return std::max<Index>(end - begin, 0); }
    bool overlaps(Span other) const { return within(other).size() > 0; }
    Span within(Span other) const {
        return {std::max(begin, other.begin), std::min(end, other.end)};
    }
    Span widened(Index by) const { return {begin - by, end + by}; }
    Span shifted(Index by) const { return {begin + by, end + by}; }
};

/// Appends a span that begins no earlier than the last, and joins the two if they touch.
inline void extend(std::vector<Span>& spans, Span span) {
    if (span.size() == 0) {
        return;
    }
    if (spans.empty() || span.begin > spans.back().end) {
        spans.push_back(span);
    }
    spans.back().end = std::max(spans.back().end, span.end);
}

} // namespace gr::coexist
