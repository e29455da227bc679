// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/faint.h"

#include "dsp/kernels.h"
#include "samples/classifier.h"
#include "samples/sweep_search.h"
#include "samples/waveform.h"
#include "tracker/rates.h"

namespace gr::coexist {
namespace {

constexpr Index block = Backlog::block;
// The relative variance of a flat block's cells, for a pulse 10 dB over the noise. One block of
// noise in forty has less, and so many in a row are needed.
constexpr float most_ripple = 0.03F;
constexpr Index least_flat = 3;
// The silence on each side of it has under this share of its power.
constexpr double most_beside = 1.0 / 6;

bool lone_pulse(const Backlog& backlog, Plateau burst, const LinkModel& link) {
    for (const Span side : {before(burst.span, block), after(burst.span, block)}) {
        if (!backlog.measured().holds(side) ||
            mean_power(backlog, side) > most_beside * burst.power) {
            return false;
        }
    }
    const ComplexArray samples = own_samples(backlog, burst);
    const Waveform waveform(samples, 1);
    if (!(waveform.flatness() > proof_nats)) {
        return false;
    }
    const bool swept = waveform.sweep() > proof_nats;
    return (swept || waveform.tone() > proof_nats) &&
           find_prefix(samples, link.prefix_search(1, swept)).nats < proof_nats;
}

/// Whether a chirp adds to the power on both its sides. A reference symbol has the power of its
/// neighbours, and a preamble that of its packet.
bool added_sweep(const Backlog& backlog, Span span, const LinkModel& link) {
    constexpr double least_rise = 1.5;
    const Index side = span.size() / 2;
    const Span whole = span.widened(side);
    if (!backlog.measured().holds(whole)) {
        return false;
    }
    ComplexArray samples = ComplexArray::Map(backlog.at(whole.begin), whole.size());
    // A DC offset may be louder than a light link.
    samples -= samples.mean();
    const ComplexArray own = samples.segment(side, span.size());
    const double beside =
        std::max(samples.head(side).abs2().mean(), samples.tail(side).abs2().mean());
    return own.abs2().mean() > least_rise * beside && Waveform(own, 0.5).sweep() > proof_nats &&
           find_prefix(own, link.prefix_search(0.5, true)).nats < excuse_nats;
}

/// Whether a span holds one pulse, and all of it. A chirp that is the link's, as a reference symbol
/// is, goes on beyond its loudest part.
bool self_contained(const Backlog& backlog, Span span) {
    const auto swept = [&](Span side) {
        side = side.within(backlog.span());
        if (side.size() < block) {
            return false;
        }
        const ComplexArray samples = own_samples(backlog, {side, HUGE_VAL});
        return Waveform(samples, 1).sweep() > detection_nats ||
               find_sweep(samples - samples.mean(), side);
    };
    // Peaks are judged one by one.
    return !Waveform(own_samples(backlog, {span, HUGE_VAL}), 1).grouped() &&
           !swept(before(span, span.size())) && !swept(after(span, span.size()));
}

} // namespace

bool faint_pulse(const Backlog& backlog, Span span, const LinkModel& link, bool swept) {
    const Verdict verdict = classify(backlog, {span, mean_power(backlog, span)}, link);
    return (verdict.pulse() ||
            (swept && verdict.source == Source::background && added_sweep(backlog, span, link))) &&
           self_contained(backlog, span);
}

std::optional<Burst> find_faint(const Complex* samples, Span window, const LinkStatistics& link) {
    std::optional<Burst> best;
    Burst run{};
    double tones = 0;
    for (Index at = 0; at + block <= window.size(); at += block) {
        const double energy = kernels::energy(samples + at, block) / link.power;
        if (energy < block + 2 * std::sqrt(block * link.colour)) {
            continue;
        }
        // One block may fall short by chance.
        if (at > run.span.end + block || run.energy == 0) {
            run = {{at, at}, 0};
            tones = 0;
        }
        run = {{run.span.begin, at + block}, run.energy + energy};
        // The normalised autocorrelation's variance follows the link's colour, whatever its level.
        const ComplexD lag_one = kernels::dot(samples + at, samples + at + 1, block - 1);
        tones += std::norm(lag_one / link.power - link.lag_one * energy) * block /
                 (link.colour * square(energy));
        if (run.span.size() > block &&
            burst_llr(tones, run.span.size() / block, {}) > proof_nats / 4 &&
            burst_llr(run.energy, run.span.size(), link) > proof_nats &&
            (!best || run.energy > best->energy)) {
            best = {run.span.widened(block / 2).shifted(window.begin).within(window), run.energy};
        }
    }
    return best;
}

bool flat(const Backlog& backlog, Span span) {
    using Cells = Eigen::Array<float, block / Backlog::cell, 1>;
    if (!backlog.measured().holds(span)) {
        return false;
    }
    for (Index at = span.begin; at < span.end; at += block) {
        const auto cells = Cells::Map(backlog.cells(at));
        if (const float mean = cells.mean();
            !(mean > 0 && (cells / mean - 1).square().mean() < most_ripple)) {
            return false;
        }
    }
    return true;
}

std::optional<Span> find_flat(const Backlog& backlog, Span window, const LinkModel& link,
                              const std::function<bool(Span)>& remains) {
    Index run = 0;
    for (Index at = window.begin; at + block <= window.end; at += block) {
        run = flat(backlog, {at, at + block}) ? run + 1 : 0;
        if (run == least_flat && remains(Span{-2 * block, block}.shifted(at))) {
            const double mean = backlog.level(at);
            const Span span = grow(backlog, {Span{0, block}.shifted(at - block), mean}).span;
            if (window.holds(span) && lone_pulse(backlog, {span, mean}, link)) {
                return span;
            }
        }
    }
    return std::nullopt;
}

bool may_have_returned(const Emitter& emitter, const ComplexArray& samples, const Noise& noise,
                       const LinkModel& link) {
    if (!link.broad()) {
        return false;
    }
    // The pulse itself would pass for a narrow link, so only what the link showed before counts.
    const bool white = narrowness(link.peak_density() / link.loudest().power) <= 1;
    const Index width = std::min<Index>(std::lround(emitter.shape().width()), samples.size());
    // A short shape would match too much of any link, and a tone too much of a narrow one.
    if (width < shortest_transmission || !(emitter.shape().rich() || (white && !emitter.agile())) ||
        (link.cluttered() && !emitter.paths().empty())) {
        return false;
    }
    for (Index at = 0; at + width <= samples.size(); at += width / 4) {
        if (burst_llr(kernels::energy(&samples[at], width) / noise.power, width, noise) >
            detection_nats) {
            return true;
        }
    }
    return false;
}

} // namespace gr::coexist
