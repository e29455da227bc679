// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "ofdm/channel_estimate.h"
#include "ofdm/soft_decisions.h"

namespace gr::coexist {
namespace {

struct Moments {
    ComplexD mean;
    double variance;
};

Moments by_bayes(const ComplexArray& points, ComplexD carrier, ComplexD channel, double noise_var) {
    double total = 0;
    double power = 0;
    ComplexD sum;
    for (Index m = 0; m < points.size(); ++m) {
        const ComplexD point = points[m];
        const double likelihood = std::exp(-std::norm(carrier - channel * point) / noise_var);
        total += likelihood;
        sum += likelihood * point;
        power += likelihood * std::norm(point);
    }
    return {sum / total, power / total - std::norm(sum / total)};
}

TEST_CASE("the posteriors of any constellation follow Bayes' rule") {
    for (const Index n : {1, 16, 37}) {
        Draws draws;
        const SymbolPlan plan{draws.noise(11), RealArray::Ones(n), ComplexArray::Zero(n), {}};
        const ComplexArray carriers = draws.noise(n);
        const ComplexArray channel = draws.noise(n);
        Posteriors found;
        found.update(plan, carriers, channel, RealArray::Constant(n, 2));
        const auto right = [&](Index k) {
            return by_bayes(plan.points, carriers[k], channel[k], 0.5);
        };
        CHECK(worst_error(found.mean(), [&](Index k) { return right(k).mean; }) < 1e-3);
        CHECK(worst_error(found.variance(), [&](Index k) { return right(k).variance; }) < 1e-3);
    }
}

TEST_CASE("the closed form for QPSK follows Bayes' rule") {
    ComplexArray points(4);
    points << Complex(1, 1), Complex(1, -1), Complex(-1, 1), Complex(-1, -1);
    points *= std::sqrt(0.5F);
    for (const Index n : {16, 37}) {
        Draws draws;
        const ComplexArray carriers = draws.noise(n);
        const ComplexArray channel = draws.noise(n);
        SoftDecisions decisions(n);
        decisions.set_channel(channel);
        decisions.decide(carriers, 0.5F);
        double error = 0;
        CHECK(worst_error(decisions.residual(), [&](Index k) {
                  const Moments right = by_bayes(points, carriers[k], channel[k], 0.5);
                  const ComplexD left = ComplexD(carriers[k]) - ComplexD(channel[k]) * right.mean;
                  error += std::norm(left) + std::norm(channel[k]) * right.variance;
                  return left;
              }) < 1e-4);
        CHECK(decisions.noise_var() == doctest::Approx(error / n).epsilon(1e-4));
    }
}

TEST_CASE("smoothing leaves a channel with about the error that it claims") {
    constexpr Index n = 1024;
    ComplexArray channel(n);
    for (Index k = 0; k < n; ++k) {
        channel[k] = Complex(std::polar(0.8, -two_pi * k * 20 / n) +
                             std::polar(0.6, -two_pi * k * 90.5 / n));
    }
    ChannelEstimate estimate(n, 128);
    estimate.restart(channel + 0.1F * Draws().noise(n), RealArray::Ones(n));
    const float error = (estimate.taps() - channel).abs2().mean();
    CHECK(error < 0.3 * 0.01);
    CHECK(error / estimate.error_var().mean() == doctest::Approx(1).epsilon(0.15));
}

TEST_CASE("the common phase learns a steady rotation") {
    CommonPhase filter;
    double miss = 1;
    for (int symbol = 1; symbol <= 30; ++symbol) {
        filter.predict();
        miss = 0.05 * symbol - filter.phase();
        const double gain = filter.variance() / (filter.variance() + 1e-4);
        filter.correct(gain * miss, gain * 1e-4);
    }
    CHECK(std::abs(miss) < 1e-4);
}

} // namespace
} // namespace gr::coexist
