// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/credit.h"

#include <chrono>

namespace gr::coexist {

/// A `Credit` of time, which each symbol earns. Unused time is saved, up to a limit, for expensive
/// symbols.
class Budget {
public:
    /// Zero means no limit, and then the clock is never read.
    void set(double seconds) {
        d_seconds = seconds;
        d_credit = Credit(saved_symbols * seconds, longest_debt);
    }

    void begin() {
        if (d_seconds > 0) {
            d_began = Clock::now();
        }
    }

    void end() {
        if (d_seconds > 0) {
            d_credit.earn(d_seconds - spent());
        }
    }

    bool exhausted() const { return d_seconds > 0 && d_credit.balance() + d_seconds < spent(); }

    /// Whether the debt has grown although the methods were cheaper.
    bool overdrawn() const { return d_credit.balance() < -saved_symbols * d_seconds; }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr double saved_symbols = 128;
    // In seconds, so that one stall of the machine is not repaid for ever.
    static constexpr double longest_debt = 0.1;

    double spent() const { return std::chrono::duration<double>(Clock::now() - d_began).count(); }

    double d_seconds = 0;
    Credit d_credit{0};
    Clock::time_point d_began;
};

} // namespace gr::coexist
