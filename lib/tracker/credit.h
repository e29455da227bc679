// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::coexist {

/// A token bucket, which bounds the mean work on something expensive.
class Credit {
public:
    /// It starts with the `most` that can be saved. Earning also writes off all but `most_debt`.
    explicit Credit(double most, double most_debt = HUGE_VAL)
        : d_most(most), d_least(-most_debt), d_left(most) {}

    void earn(double work) { d_left = std::clamp(d_left + work, d_least, d_most); }
    void spend(double work) { d_left -= work; }
    bool left() const { return d_left > 0; }
    double balance() const { return d_left; }

private:
    double d_most;
    double d_least;
    double d_left;
};

} // namespace gr::coexist
