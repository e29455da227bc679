// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "tracker/arrival_search.h"

namespace gr::coexist {
namespace {

TEST_CASE("a trend without jitter is the least-squares line") {
    Draws draws;
    constexpr int count = 12;
    double sum = 0;
    double moment = 0;
    Trend trend(0, 1, 0, 1e9);
    for (int step = 1; step < count; ++step) {
        const double value = 3.0 * step + 0.1 * draws.uniform();
        trend.update(1, value - trend.predict(1), 1);
        sum += value;
        moment += (step - (count - 1) / 2.0) * value;
    }
    const double slope = moment / (count * (count * count - 1) / 12.0);
    CHECK(trend.slope() == doctest::Approx(slope).epsilon(1e-4));
    CHECK(trend.predict(0) == doctest::Approx(sum / count + slope * (count - 1) / 2).epsilon(1e-4));
}

TEST_CASE("a gain filter learns how a gain is correlated from pulse to pulse") {
    for (const double correlation : {0.0, 0.99, 1.0}) {
        CAPTURE(correlation);
        Draws draws;
        constexpr int count = 2000;
        constexpr double noise_var = 1e-3;
        const double process_var = 1 - square(correlation);
        ComplexD gain = 1;
        GainFilter filter({gain, noise_var});
        double missed = 0;
        double expected = 0;
        for (int pulse = 0; pulse < count; ++pulse) {
            gain = std::polar(correlation, 0.3) * gain + std::sqrt(process_var) * draws.gaussian();
            missed += std::norm(filter.predict(1).mean - gain) * (pulse > 50) / count;
            expected += filter.predict(1).variance * (pulse > 50) / count;
            filter.update(1, {gain + std::sqrt(noise_var) * draws.gaussian(), noise_var});
        }
        CHECK(missed < 1.3 * (process_var + noise_var));
        CHECK(std::abs(std::log(missed / expected)) < std::log(2));
    }
}

TEST_CASE("cells keep a strong pulse and drop most of the noise") {
    ComplexArray pulse(1024);
    for (Index i = 0; i < pulse.size(); ++i) {
        pulse[i] = Complex(100.0 * gaussian_chirp(0.5 * i - 256));
    }
    const ShapeCells cells(pulse + Draws().noise(1024), 32, 1, false);
    CHECK((cells.estimate().first - pulse).abs2().mean() < 0.1);
}

TEST_CASE("a faint pulse under other interference does not spoil a shape that varies") {
    ComplexArray values(2 * 96);
    for (Index i = 0; i < values.size(); ++i) {
        values[i] = Complex(gaussian_chirp(0.5 * i - 48));
    }
    PulseShape shape(values, 40, 1e4, true);
    Draws draws;
    const auto show = [&](float gain, float misfit) {
        const Span span = shape.support(0);
        ComplexArray residual = draws.noise(span.size());
        for (Index i = 0; i < residual.size(); ++i) {
            residual[i] += misfit * Complex(gaussian_chirp(i - 48.0));
        }
        shape.observe(0, gain, span, residual.data(), 1);
        shape.learn(1, 1);
    };
    for (int pulse = 0; pulse < 20; ++pulse) {
        show(100, pulse % 2 == 0 ? 5 : -5);
    }
    // Enough of them to fill a batch of their own.
    for (int pulse = 0; pulse < 6; ++pulse) {
        show(0.1F, 30);
    }
    CHECK(shape.energy() < 2);
}

TEST_CASE("a period shows between jumps of the clock") {
    Draws draws;
    Coverage coverage;
    std::vector<Arrival> arrivals;
    for (Index frame = 0; frame < 12; ++frame) {
        coverage.add(Span{0, 720}.shifted(720 * frame));
        coverage.add_jump();
        for (double at = 30 + 200 * draws.uniform(); at < 700; at += 300.5) {
            arrivals.push_back({Time(720 * frame) + at, 1, 1e-3, 1e-3});
        }
    }
    CHECK(find_period(arrivals, coverage, {0, 10}, HUGE_VAL) == doctest::Approx(300.5));
}

TEST_CASE("two overlapping arrivals get their times and gains") {
    ComplexArray values(2 * 96);
    for (Index i = 0; i < values.size(); ++i) {
        values[i] = Complex(gaussian_chirp(0.5 * i - 48));
    }
    Emitter emitter(PulseShape(values, 32, 1e6, true), false);
    const Index start = Index{1} << 40;
    ArrivalFit fit;
    fit.open({start, start + 200});
    for (Index k = 0; k < 200; ++k) {
        fit.residual[k] =
            Complex(30.0 * gaussian_chirp(k - 80.3) + 10.0 * gaussian_chirp(k - 95.9));
    }
    REQUIRE(find_arrivals(fit, {&emitter}, {0.01}) == 2);
    std::sort(fit.pulses.begin(), fit.pulses.end(),
              [](const Pulse& a, const Pulse& b) { return a.fitted.time < b.fitted.time; });
    CHECK(std::abs(fit.pulses[0].fitted.time - start + 16 - 80.3) < 0.01);
    CHECK(std::abs(fit.pulses[1].fitted.time - start + 16 - 95.9) < 0.01);
    CHECK(std::abs(fit.pulses[0].amplitude() / fit.pulses[1].amplitude() - 3.0F) < 0.02);
}

} // namespace
} // namespace gr::coexist
