// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "symbols/allowance.h"

namespace gr::coexist {
namespace {

/// The mean work on a symbol, if every solve that is allowed takes 20,000 and gains as expected.
double mean_work(double gain) {
    constexpr int symbols = 100000;
    constexpr double work = 20000;
    Allowance allowance;
    double total = 0;
    for (int symbol = 0; symbol < symbols; ++symbol) {
        allowance.earn();
        if (allowance.allows(gain)) {
            allowance.spend(work, gain);
            total += work;
        }
    }
    return total / symbols;
}

TEST_CASE("the solver's work is bounded, and far lower where it does not pay") {
    CHECK(mean_work(HUGE_VAL) == doctest::Approx(2000).epsilon(0.01));
    CHECK(mean_work(0) == doctest::Approx(10).epsilon(0.05));
}

TEST_CASE("mismatches that go on soon get a solve, however much the last one wasted") {
    Allowance allowance;
    allowance.spend(20000, 0);
    CHECK_FALSE(allowance.allows(12));
    for (int burst_llr = 0; burst_llr < 20; ++burst_llr) {
        allowance.miss(12);
    }
    CHECK(allowance.allows(12));
}

} // namespace
} // namespace gr::coexist
