// SPDX-License-Identifier: GPL-3.0-or-later
// The tracker alone, behind the least front end that can drive it.
#include "samples/signals.h"

#include "tracker/shape_guesses.h"
#include "tracker/tracker.h"

namespace gr::coexist {
namespace {

constexpr Index pri = 1000;
constexpr Index place = 400;
constexpr Index pulse_len = 60;

/// One window for each PRI, with a pulse 26 dB over unit noise.
struct FrontEnd {
    Tracker tracker;
    Draws draws;
    Index clock = 0;

    /// Returns the mean power that the fit left.
    double next(bool radar = true) {
        const Noise noise{1};
        const Span window = Span{0, pri}.shifted(std::exchange(clock, clock + pri));
        ArrivalFit fit;
        tracker.open(window, fit);
        fit.residual = draws.noise(pri);
        fit.residual.segment(place, pulse_len) += chirp(pulse_len, 0.5) * (radar ? 20.0F : 0.0F);
        fit.refresh();
        fit.converge(noise.power);
        const auto left = [&] { return find_bursts(fit.residual.data(), window, noise, 20); };
        tracker.search(fit, noise, !left().empty());
        const std::vector<Burst> bursts = left();
        if (bursts.empty()) {
            tracker.learn(fit, noise);
        } else {
            Emitters guesses;
            guess_from_samples(guesses, fit.observation(noise), strongest(bursts), 128, false);
            tracker.learn(fit, noise, std::move(guesses));
        }
        return fit.residual.abs2().mean();
    }

    void run(int windows, bool radar = true) {
        for (int window = 0; window < windows; ++window) {
            next(radar);
        }
    }

    std::vector<Pulse> predicted() const {
        ArrivalFit fit;
        tracker.predict({clock, clock + pri}, fit);
        const auto earlier = [&](const Pulse& pulse) { return pulse.core().end < clock; };
        fit.pulses.erase(std::remove_if(fit.pulses.begin(), fit.pulses.end(), earlier),
                         fit.pulses.end());
        return fit.pulses;
    }
};

TEST_CASE("the tracker learns a pulse that repeats, and predicts the next") {
    FrontEnd front;
    front.run(2);
    CHECK(front.tracker.emitters().empty());
    front.run(20);
    REQUIRE(front.tracker.emitters().size() == 1);
    CHECK(front.tracker.emitters()[0].id == 1);
    CHECK(front.tracker.emitters()[0].period() == doctest::Approx(pri).epsilon(1e-4));
    CHECK(front.tracker.state(0) == State::locked);
    const std::vector<Pulse> due = front.predicted();
    REQUIRE(due.size() == 1);
    CHECK(due[0].core().holds(Span{0, pulse_len}.shifted(front.clock + place)));
    CHECK(front.next() < 1.2);
}

TEST_CASE("a copy of the tracker goes its own way") {
    FrontEnd front;
    front.run(20);
    FrontEnd copy = front;
    front.run(20, false);
    CHECK(front.predicted().empty());
    REQUIRE(copy.predicted().size() == 1);
    CHECK(copy.predicted()[0].emitter == copy.tracker.emitters().data());
    CHECK(copy.next() < 1.2);
}

TEST_CASE("after a jump of the clock the shape is kept, and the timing found again") {
    FrontEnd front;
    front.run(20);
    front.tracker.forget_timing();
    front.clock += 333;
    CHECK(front.predicted().empty());
    CHECK(front.next() < 1.2);
    front.run(8);
    CHECK(front.tracker.state(0) == State::locked);
    CHECK(front.tracker.emitters()[0].id == 1);
}

TEST_CASE("a radar that proves to depend on the link is dropped, and its id not used again") {
    FrontEnd front;
    front.run(20);
    for (int pulse = 0; pulse < 4; ++pulse) {
        front.tracker.note_independence(front.tracker.emitters()[0], -2);
    }
    front.next(false);
    CHECK(front.tracker.emitters().empty());
    front.run(20);
    REQUIRE(front.tracker.emitters().size() == 1);
    CHECK(front.tracker.emitters()[0].id == 2);
}

} // namespace
} // namespace gr::coexist
