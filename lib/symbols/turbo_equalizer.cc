// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbols/turbo_equalizer.h"

namespace gr::coexist {
namespace {

constexpr float least_noise = 1e-5F;
constexpr float least_gain = 1e-6F;
// A tap's prior variance, wide enough for the peaks of a channel of unit power.
constexpr double channel_prior = 2;
// Fewer undisturbed symbols than this may all be under one pulse.
constexpr std::size_t enough_symbols = 4;
// Noise alone gives 52 carriers this many times its power once in ten million symbols.
constexpr float disturbed = 2;
// Damps the data's updates, so that they and the residue's do not oscillate.
constexpr float damping = 0.7F;
// The time of a visit with no residue, against one with.
constexpr double plain_visit = 0.25;

} // namespace

void TurboEqualizer::Evidence::add(const Evidence& other, double sign) {
    sum += sign * other.sum;
    precision += sign * other.precision;
}

TurboEqualizer::TurboEqualizer(Index fft_len, float noise_var)
    : d_size(fft_len), d_noise(std::max(noise_var, least_noise)), d_first_phase(fft_len),
      d_phase(fft_len), d_phasors(fft_len) {}

void TurboEqualizer::restart(Index pause) {
    for (; pause > 0; --pause) {
        d_phase.predict();
    }
    d_first_phase = d_phase;
    d_entries.clear();
    d_evidence = {Eigen::ArrayXcd::Zero(d_size),
                  Eigen::ArrayXd::Constant(d_size, 1 / channel_prior)};
}

void TurboEqualizer::truncate(Index count) {
    for (; size() > count; d_entries.pop_back()) {
        d_evidence.add(d_entries.back().evidence, -1);
    }
    d_phase = d_entries.empty() ? d_first_phase : d_entries.back().phase;
}

void TurboEqualizer::append(Symbol symbol) {
    const Evidence none{Eigen::ArrayXcd::Zero(d_size), Eigen::ArrayXd::Zero(d_size)};
    const PhaseTracker before = d_phase;
    Entry& entry = d_entries.emplace_back(Entry{std::move(symbol), {}, {}, none, before});
    visit(entry, true);
    if (promote(entry)) {
        d_phase = before;
        visit(entry, true);
    }
}

void TurboEqualizer::sweep() {
    review_noise();
    d_phase = d_first_phase;
    for (Entry& entry : d_entries) {
        const bool promoted = promote(entry);
        if (promoted || !entry.settled) {
            visit(entry, promoted);
        }
        d_phase = entry.phase;
    }
}

void TurboEqualizer::review_noise() {
    std::vector<float> levels;
    for (const Entry& entry : d_entries) {
        if (!entry.symbol.residue && entry.noise_var > 0) {
            levels.push_back(entry.noise_var);
        }
    }
    if (levels.size() >= enough_symbols) {
        const auto third = levels.begin() + static_cast<Index>(levels.size() / 3);
        std::nth_element(levels.begin(), third, levels.end());
        d_noise = std::clamp(*third, least_noise, d_noise);
    }
}

/// Adds a residue model to a symbol whose error is too large for noise alone.
bool TurboEqualizer::promote(Entry& entry) const {
    const bool needed = !entry.symbol.residue && entry.noise_var > disturbed * d_noise;
    if (needed) {
        entry.symbol.residue.emplace(ComplexArray::Zero(d_size), ComplexArray::Zero(d_size));
    }
    return needed;
}

/// A `fresh` visit knows nothing yet of the data or the residue.
void TurboEqualizer::visit(Entry& entry, bool fresh) {
    Symbol& symbol = entry.symbol;
    if (fresh || symbol.priors.size() == 0) {
        entry.sent = symbol.plan.known;
        entry.sent_var = symbol.plan.is_data;
    }
    d_evidence.add(entry.evidence, -1);
    d_channel_var = d_evidence.precision.inverse().cast<float>();
    d_phase.predict();
    rotate_channel(symbol);
    if (!fresh || !symbol.residue) {
        decide(entry);
    }
    if (symbol.residue) {
        symbol.residue->estimate(symbol.carriers - d_channel * entry.sent, link_variance(entry),
                                 d_noise);
        decide(entry);
    }
    // The first symbol is the phase's reference.
    if (&entry != &d_entries.front()) {
        d_phase.correct(d_channel * entry.sent, d_cleaned,
                        (d_variance + link_variance(entry)).inverse());
        rotate_channel(symbol);
    }
    decide(entry);
    conclude(entry);
}

void TurboEqualizer::rotate_channel(Symbol& symbol) {
    symbol.tracked = d_phase.line();
    (symbol.line + symbol.tracked).write(d_phasors);
    d_channel = channel() * d_phasors;
}

RealArray TurboEqualizer::link_variance(const Entry& entry) const {
    return (d_channel.abs2() + d_channel_var) * entry.sent_var + d_channel_var * entry.sent.abs2();
}

/// Takes the residue out, and updates what is known of the data.
void TurboEqualizer::decide(Entry& entry) {
    const Symbol& symbol = entry.symbol;
    d_cleaned = symbol.carriers;
    d_variance.setConstant(d_size, d_noise);
    if (symbol.residue) {
        d_cleaned -= symbol.residue->mean();
        d_variance = symbol.residue->variance();
    }
    if (symbol.priors.size() == 0) {
        return;
    }
    const RealArray gains = d_channel.abs2().max(least_gain);
    const RealArray total = d_variance + d_channel_var + gains * d_phase.variance();
    d_posteriors.update(symbol.plan, d_cleaned, d_channel, total.inverse(), &symbol.priors);
    // The extrinsic message: the posterior divided by the carrier's own likelihood, with a variance
    // of at most the constellation's.
    const RealArray own = total / gains;
    const ComplexArray& mean = d_posteriors.mean();
    const RealArray& left = d_posteriors.variance();
    const RealArray sent_var = (left * own / (own - left).max(1e-12F)).min(1);
    const ComplexArray sent =
        mean + (mean - d_cleaned * d_channel.conjugate() / gains) * (sent_var / own);
    const RealArray steps = (symbol.residue ? damping : 1) * symbol.plan.is_data;
    entry.sent += steps * (sent - entry.sent);
    entry.sent_var += steps * (sent_var - entry.sent_var);
}

/// Stores the symbol's messages on the channel and the bits, and its noise estimate.
void TurboEqualizer::conclude(Entry& entry) {
    Symbol& symbol = entry.symbol;
    const RealArray weights =
        (d_variance + (d_channel.abs2() + d_channel_var) * entry.sent_var).inverse();
    entry.evidence = {(d_cleaned * (entry.sent * d_phasors).conjugate() * weights).cast<ComplexD>(),
                      (entry.sent.abs2() * weights).cast<double>()};
    d_evidence.add(entry.evidence, 1);
    entry.phase = d_phase;

    RealArray errors = (d_cleaned - d_channel * entry.sent).abs2();
    if (symbol.priors.size() > 0) {
        symbol.ratios = d_posteriors.bit_ratios() - symbol.priors;
        errors = (d_cleaned - d_channel * d_posteriors.mean()).abs2() +
                 d_channel.abs2() * d_posteriors.variance();
    }
    // A step of expectation maximisation, on the used carriers whose channel is known.
    const RealArray used = symbol.plan.is_data + symbol.plan.known.abs2();
    const RealArray shares = used * d_noise / (d_noise + d_channel_var);
    entry.noise_var = (shares.square() * errors).sum() / shares.sum();
    entry.settled = !symbol.residue && (used * d_channel_var).maxCoeff() < d_noise / 4;
    d_work += symbol.residue ? 1 : plain_visit;
}

} // namespace gr::coexist
