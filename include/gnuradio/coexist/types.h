// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>

namespace gr::coexist {

/// Counts samples too, of which 32 bits would hold under two minutes at 20 MS/s.
using Index = std::int64_t;
using Complex = std::complex<float>;
using ComplexD = std::complex<double>;

/// The samples from `begin` up to `end`.
struct Span {
    Index begin = 0;
    Index end = 0;

    Index size() const { return std::max<Index>(end - begin, 0); }
    bool overlaps(Span other) const { return within(other).size() > 0; }
    bool holds(Span other) const { return begin <= other.begin && other.end <= end; }
    Span within(Span other) const {
        return {std::max(begin, other.begin), std::min(end, other.end)};
    }
    Span widened(Index by) const { return {begin - by, end + by}; }
    Span shifted(Index by) const { return {begin + by, end + by}; }
};

} // namespace gr::coexist
