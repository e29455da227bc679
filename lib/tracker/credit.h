// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::coexist {

/// A token bucket, which bounds the mean work on something expensive. It reads no clock, so results
/// repeat.
class Credit {
public:
    /// It starts with the `most` that can be saved.
    explicit Credit(double most) : d_most(most), d_left(most) {}

    void earn(double work) { d_left = std::min(d_left + work, d_most); }
    void spend(double work) { d_left -= work; }
    bool left() const { return d_left > 0; }

private:
    double d_most;
    double d_left;
};

} // namespace gr::coexist
