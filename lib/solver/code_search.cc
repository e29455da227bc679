// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/code_search.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::coexist {
namespace {

// Model-order penalties, in noise variances. An echo's adds the log of the number of delays.
constexpr double echo_margin = 4.5;
constexpr double tap_penalty = 2.5;
// Refinement stops once a step gains less than this.
constexpr double step_tolerance = 0.3;
constexpr int most_steps = 10;
// Starts whose scores are this close have found the same model.
constexpr double same_score = 1.5;
// Bounds the time spent on interference that the model does not describe.
constexpr Index most_echoes = 24;
constexpr Index longest_slide = 32;
constexpr double same_shift = 0.2;
// No restart begins after this many transforms.
constexpr double restart_work = 800;
// An echo with this many times its penalty is never tested for removal, unless echoes overlap.
constexpr double sure_significance = 3;

} // namespace

CodeSearch::CodeSearch(const ComplexArray& subpulse, Index code_len)
    : d_size(subpulse.size()), d_code_len(code_len),
      d_most_echoes(std::clamp<Index>(d_size / 8, 2, most_echoes)),
      d_echo_penalty(std::log(d_size) + echo_margin), d_fft(d_size), d_subpulse(subpulse),
      d_fit(subpulse) {}

void CodeSearch::set_target(const ComplexArray& target, double least_noise) {
    d_target = target;

    d_least_noise = least_noise;
    d_fit.set_target(target);
}

double CodeSearch::noise() const {
    const double spare = std::max(d_size - d_fit.model().freedom(), 1.0);
    return std::max(d_fit.cost() / spare, d_least_noise);
}

/// Minus the log-likelihood, with the noise variance profiled out, plus the order penalty.
double CodeSearch::score() const {
    const CodeModel& model = d_fit.model();
    const double variance = std::max(d_fit.cost() / d_size, d_least_noise);
    return d_size * std::log(variance) + d_fit.cost() / variance +
           d_echo_penalty * model.echoes.size() + tap_penalty * model.code.size();
}

void CodeSearch::refine() {
    d_fit.refine(step_tolerance * noise(), most_steps);
}

bool CodeSearch::try_model(const CodeModel& model) {
    const CodeModel before = d_fit.model();
    const double to_beat = score() - step_tolerance;
    d_fit.load(model);
    refine();
    // Decision errors on a few strong carriers resemble faint echoes, and fitting those would lock
    // the errors in. So a concentrated residual raises a new echo's penalty.
    const bool added = model.echoes.size() > before.echoes.size();
    const double extra_penalty = added ? std::max(d_fit.residual_concentration() - 1, 0.0) : 0;
    if (score() + extra_penalty * d_echo_penalty < to_beat) {
        return true;
    }
    d_fit.load(before);
    return false;
}

bool CodeSearch::try_frame() {
    CodeModel model = d_fit.model();
    const Index length = model.code.size();
    const Index longest = std::min(d_code_len, 2 * length + longest_slide);
    const auto frame =
        d_fit.best_frame(std::min(longest, longest_slide), longest, tap_penalty * noise());
    if (std::abs(frame.shift) < same_shift && frame.length == length) {
        return false;
    }
    for (Echo& echo : model.echoes) {
        echo.delay += frame.shift;
    }
    model.code.setZero(frame.length);
    return try_model(model);
}

/// An echo's energy, in units of its penalty.
double CodeSearch::significance(const Echo& echo) const {
    return std::norm(echo.gain) * d_fit.pulse_energy() / (noise() * d_echo_penalty);
}

bool CodeSearch::try_more_echoes() {
    CodeModel model = d_fit.model();
    const Echo echo = d_fit.strongest_echo();
    model.echoes.push_back(echo);
    // In a short symbol the missing echo inflates the noise estimate, so allow for that.
    const double share =
        std::min(significance(echo) * d_echo_penalty * noise() / d_fit.cost(), 1.0);
    return significance(echo) > square(1 - share) && try_model(model);
}

bool CodeSearch::try_fewer_echoes() {
    CodeModel model = d_fit.model();
    auto& echoes = model.echoes;
    if (echoes.size() < 2) {
        return false;
    }
    const auto weakest =
        std::min_element(echoes.begin(), echoes.end(), [](const Echo& a, const Echo& b) {
            return std::norm(a.gain) < std::norm(b.gain);
        });
    const bool needed = significance(*weakest) > sure_significance && !ambiguous();
    echoes.erase(weakest);
    return !needed && try_model(model);
}

void CodeSearch::grow(std::size_t most) {
    refine();
    // Every accepted move lowers the score, but the bound makes the worst case plain.
    for (Index moves = 0; moves < 2 * most_echoes; ++moves) {
        const bool moved = try_frame();
        const bool added = d_fit.model().echoes.size() < most && try_more_echoes();
        if (!added && !moved && !try_fewer_echoes()) {
            break;
        }
    }
}

void CodeSearch::begin_at(double delay, Index length) {
    d_fit.load({Eigen::VectorXcf::Zero(length), {{delay, 1}}});
}

/// The first samples of the windows that hold the most energy, none overlapping another.
std::vector<double> CodeSearch::strongest_windows(std::size_t count) {
    ComplexArray samples(d_size);
    d_fft.backward(d_subpulse.conjugate() * d_target, samples);
    const Eigen::ArrayXd power = samples.abs2().cast<double>();
    Eigen::ArrayXd windows(d_size);
    double energy = power.head(d_code_len).sum();
    for (Index first = 0; first < d_size; ++first) {
        windows[first] = energy;
        energy += power[(first + d_code_len) % d_size] - power[first];
    }
    // A window that holds only noise is a useless starting point.
    const double worthwhile = 0.1 * windows.maxCoeff();
    std::vector<double> firsts;
    Index first = 0;
    while (firsts.size() < count && (windows.maxCoeff(&first) > worthwhile || firsts.empty())) {
        firsts.push_back(static_cast<double>(first));
        for (Index offset = 1 - d_code_len; offset < d_code_len; ++offset) {
            windows[(first + offset + d_size) % d_size] = -1;
        }
    }
    return firsts;
}

void CodeSearch::descend(const CodeModel& model) {
    if (model.echoes.empty()) {
        begin_at(strongest_windows(1).front(), d_code_len);
    } else {
        d_fit.load(model);
    }
    grow(d_most_echoes);
}

/// Whether another code might fit as well. Echoes that do not overlap identify the code uniquely.
bool CodeSearch::ambiguous() const {
    const auto& echoes = d_fit.model().echoes;
    for (auto echo = echoes.begin(); echo != echoes.end(); ++echo) {
        const auto overlaps = [&](const Echo& other) {
            return std::abs(std::remainder(other.delay - echo->delay, d_size)) < d_code_len;
        };
        if (std::any_of(echoes.begin(), echo, overlaps)) {
            return true;
        }
    }
    return echoes.size() < 2;
}

void CodeSearch::restart(int starts) {
    // Where an initial code begins and how long it is, in code lengths from a strong window. A
    // window at the edge of overlapping echoes holds one of them alone.
    constexpr std::array<std::array<double, 2>, 12> plans{{{0, 1},
                                                           {-0.3, 1},
                                                           {0.3, 1},
                                                           {0, 0.5},
                                                           {0.5, 0.5},
                                                           {-0.6, 1},
                                                           {0.6, 1},
                                                           {-0.15, 1},
                                                           {0.15, 1},
                                                           {0.3, 0.25},
                                                           {-0.45, 1},
                                                           {0.45, 1}}};
    if (!ambiguous()) {
        return;
    }
    const double most_work = d_fit.work() + restart_work;
    const std::vector<double> windows = strongest_windows(4);
    CodeModel best = d_fit.model();
    double best_score = score();
    bool agreed = false;
    for (int start = 0; start < starts && !agreed && d_fit.work() < most_work; ++start) {
        const std::size_t round = start / windows.size();
        const auto [offset, share] = plans[round % plans.size()];
        // The golden ratio spreads the starts over the fractions of a sample.
        const double fraction = std::fmod(0.618 * (start + 1), 1.0) - 0.5;
        begin_at(windows[start % windows.size()] + offset * d_code_len + fraction,
                 std::max<Index>(1, std::lround(share * d_code_len)));
        grow(std::min(best.echoes.size() + 2, d_most_echoes));
        agreed = std::abs(score() - best_score) < same_score;
        if (score() < best_score) {
            best = d_fit.model();
            best_score = score();
        }
    }
    d_fit.load(best);
}

} // namespace gr::coexist
