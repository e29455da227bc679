// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

#include <cmath>
#include <type_traits>

namespace gr::coexist {

/// A time on the sample clock. A double would lose sub-sample precision within days.
class Time {
public:
    Time() = default;
    /// Only from integers, so that a duration cannot be converted to a time by mistake.
    template <typename Integer, std::enable_if_t<std::is_integral_v<Integer>, int> = 0>
    Time(Integer sample) : d_whole(sample) {}

    /// The sample at or before it, and how far after that it is.
    Index whole() const { return d_whole; }
    double fraction() const { return d_fraction; }
    Index nearest() const { return d_whole + (d_fraction < 0.5 ? 0 : 1); }

    /// A huge or NaN duration stays in the fraction, so that the integer part cannot overflow.
    Time& operator+=(double duration) {
        d_fraction += duration;
        if (const double carry = std::floor(d_fraction); std::abs(carry) < 0x1p60) {
            d_whole += static_cast<Index>(carry);
            d_fraction -= carry;
        }
        return *this;
    }

    friend Time operator+(Time time, double duration) { return time += duration; }
    friend double operator-(Time a, Time b) {
        return static_cast<double>(a.d_whole - b.d_whole) + (a.d_fraction - b.d_fraction);
    }
    friend bool operator<(Time a, Time b) { return a - b < 0; }
    friend bool operator>(Time a, Time b) { return b < a; }

private:
    Index d_whole = 0;
    double d_fraction = 0;
};

} // namespace gr::coexist
