// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <chrono>

namespace gr::coexist {

/// A time allowance for each symbol. Unused time is saved, up to a limit, for expensive symbols.
class Budget {
public:
    /// Zero means no limit, and then the clock is never read.
    void set(double seconds) {
        d_seconds = seconds;
        d_credit = saved_symbols * seconds;
    }

    void begin() {
        if (d_seconds > 0) {
            d_began = Clock::now();
        }
    }

    void end() {
        if (d_seconds > 0) {
            // Debt is capped too, so that one stall of the machine is not repaid for ever.
            d_credit = std::clamp(d_credit + d_seconds - spent(), -longest_debt,
                                  saved_symbols * d_seconds);
        }
    }

    bool exhausted() const { return d_seconds > 0 && d_credit + d_seconds < spent(); }

    /// Whether the debt has grown although the methods were cheaper.
    bool overdrawn() const { return d_credit < -saved_symbols * d_seconds; }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr double saved_symbols = 128;
    static constexpr double longest_debt = 0.1;

    double spent() const { return std::chrono::duration<double>(Clock::now() - d_began).count(); }

    double d_seconds = 0;
    double d_credit = 0;
    Clock::time_point d_began;
};

} // namespace gr::coexist
