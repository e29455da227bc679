// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/classifier.h"

#include "samples/prefix.h"
#include "samples/waveform.h"

namespace gr::coexist {
namespace {

constexpr Index block = Backlog::block;
// A narrow link's envelope seldom falls by this factor beside a peak.
constexpr double isolation = 30;
// With this share of its energy in one line, a burst has fewer carriers than any OFDM symbol.
constexpr double single_carrier = 0.65;
// A settling gain raises the start of a transmission by up to 35 dB.
constexpr double most_overshoot = 3000;
constexpr int most_gain_steps = 2;
constexpr Index longest_overshoot = 1024;
// The FFT length to assume until one is known.
constexpr Index usual_fft_len = 64;
// A payload may be 6 dB above its preamble, as the stock transmitter's QPSK is, and fade by 3 dB.
constexpr Index payload_boost = 8;
// A symbol's peak has sidelobes above this share of its energy on each sample.
constexpr double least_sidelobes = 1.0 / 3000;
// With this purity a burst is 6 dB above its surroundings, and its envelope is its own.
constexpr double least_clear = 0.75;
// A burst whose coherence time is longer leaves most of the band empty.
constexpr double narrow = 2.5;
// An impulse fills the band, and its coherence time is under this.
constexpr double impulsive = 1.5;
// A clipped or compressed link is flat too. Within this factor of the link's level, noise may hide
// the prefix that would show it.
constexpr double least_coded = 10;
// Two symbols of one resource block have fewer degrees of freedom.
constexpr double least_packet_freedom = 32;
// Two symbols of 64 carriers, or one of 128.
constexpr Index shortest_symbols = 128;
// A packet on one carrier has at least this many symbols.
constexpr double fewest_symbols = 16;

// The evidence for a prefix that excuses a burst. One pulse in a hundred has it by chance.
constexpr double excuse_nats = 4;

/// One burst, and the questions that are asked of it.
class Case {
public:
    Case(const Backlog& backlog, Plateau burst, const LinkModel& link)
        : d_backlog(backlog), d_link(link), d_burst(burst.span), d_power(burst.power),
          d_loudest(link.loudest().power), d_contrast(contrast(backlog, burst)),
          d_before(typical_power(backlog, before(d_burst, block))),
          d_after(typical_power(backlog, after(d_burst, block))) {}

    bool loud() const { return d_power > headroom * d_loudest; }
    bool far_above() const { return d_power > least_coded * d_loudest; }
    bool in_gap() const { return headroom * d_before < d_loudest; }
    bool distinct() const { return d_contrast.nats > proof_nats; }
    bool isolated() const {
        const Index n = d_burst.size();
        const auto quiet = [&](Span side) {
            return isolation * typical_power(d_backlog, side) < d_power;
        };
        return quiet(before(d_burst, n)) && quiet(after(d_burst, n));
    }
    /// The burst's own share of its samples' power.
    double purity() const {
        return std::max(1 - std::min({d_contrast.power, std::max(d_before, d_after)}) / d_power,
                        0.25);
    }

    /// An unscrambled symbol may put all its energy into a few samples. Such a peak has sidelobes
    /// throughout its symbol.
    bool symbol_peak(const Waveform& waveform) const {
        const double energy = d_power * d_burst.size();
        const double level = std::max(d_loudest, d_link.nearby().power);
        const bool broad = waveform.coherence() < impulsive * d_link.nearby().colour;
        // A preamble that repeats within its symbol shows half the FFT length.
        const Index carriers = broad ? payload_boost * std::max(d_link.fft_len(), usual_fft_len)
                                     : std::max(2 * d_link.fft_len(), usual_fft_len);
        const double sidelobes = std::max(floor_power(d_backlog, before(d_burst, block)),
                                          floor_power(d_backlog, after(d_burst, block)));
        return energy < carriers * level && least_sidelobes * energy < sidelobes;
    }

    /// Whether a transmission of the link goes on from it, with less or nothing before.
    bool onset() const {
        // A gain may settle in steps.
        Plateau step{d_burst, d_power};
        for (int steps = 0; steps < most_gain_steps; ++steps) {
            const Span head{d_burst.begin, step.span.end};
            const double power = typical_power(d_backlog, after(step.span, block));
            if (power < level_tolerance * d_before || power > step.power ||
                d_power > most_overshoot * power) {
                return false;
            }
            step = grow(d_backlog, {after(step.span, block), power});
            if (transmission_follows(head, step)) {
                return true;
            }
        }
        return false;
    }

    Prefix prefix() const { return prefix({d_burst, d_power}); }
    /// Whether it opens with two symbols that are like noise, as a packet does whatever it carries.
    bool has_preamble() const {
        const Span head = Span{0, shortest_symbols}.shifted(d_burst.begin);
        return d_burst.size() >= shortest_packet &&
               Waveform(own_samples(d_backlog, {head, HUGE_VAL}), 1).noise_like();
    }
    /// Whether a converter has rounded all around it to zero, and so makes impulses of mere noise.
    bool in_silence() const { return d_contrast.power == 0; }

private:
    /// Whether the plateau that follows `head` is the link's, and was not there before it.
    bool transmission_follows(Span head, Plateau next) const {
        // A faint packet in a gap has no clear end, and clutter on the link has none either.
        const Index end =
            in_gap() ? std::min(next.span.end, head.end + shortest_packet) : next.span.end;
        const double level = typical_power(d_backlog, {head.end, end});
        // A packet outlasts its overshoot by more than an echo does its pulse.
        const Index length =
            std::min({head.size(), longest_overshoot, (d_backlog.span().end - head.end) / 2});
        const double later =
            typical_power(d_backlog, after(head, std::max(length / 2, block)).shifted(length));
        const double earlier = typical_power(d_backlog, before(d_burst, 2 * block));
        if (level < headroom * earlier || later < level_tolerance * earlier) {
            return false;
        }
        if ((in_gap() && level < headroom * d_loudest) ||
            next.span.end - head.begin > longest_pulse) {
            return true;
        }
        // Echoes follow a pulse too, so a louder station must show a prefix of its own. The pulses
        // of a group recur as a prefix does, and so do the few chips of a code.
        const Plateau sequel{Span{after(head, 0).begin, next.span.end}.within(d_backlog.span()),
                             HUGE_VAL};
        return sequel.span.size() >= shortest_transmission &&
               mean_power(d_backlog, sequel.span) < 2 * headroom * next.power &&
               Waveform(own_samples(d_backlog, sequel), 1).freedom() > least_packet_freedom &&
               prefix(sequel).nats > excuse_nats;
    }

    Prefix prefix(Plateau plateau) const {
        return find_prefix(own_samples(d_backlog, plateau),
                           {purity(), d_link.fft_len(), d_link.fft_len_named()});
    }

    const Backlog& d_backlog;
    const LinkModel& d_link;
    Span d_burst;
    double d_power;
    double d_loudest;
    Contrast d_contrast;
    double d_before; // the power right beside it
    double d_after;
};

/// For a burst that is too short to be a transmission, and so is either a part of one or a pulse.
Source judge_short(const Case& burst, const Waveform& waveform, Source behind) {
    if (burst.symbol_peak(waveform)) {
        return Source::background;
    }
    if (!burst.distinct()) {
        const bool likely =
            burst.far_above() || (burst.loud() && (burst.isolated() || behind > Source::unsure));
        return likely ? Source::likely : Source::background;
    }
    return (burst.loud() && !burst.in_silence()) || waveform.tone() > proof_nats
               ? Source::pulse
               : Source::background;
}

Source by_evidence(double nats) {
    return nats > proof_nats       ? Source::pulse
           : nats > proof_nats / 2 ? Source::likely
                                   : Source::unsure;
}

Verdict judge_long(const Case& burst, Span span, const Waveform& waveform, Source behind) {
    // A burst that the link is loud enough to have made is less likely to be a pulse beforehand.
    const double needed = burst.loud() ? proof_nats : 2 * proof_nats;
    const bool tone = waveform.tone() > needed;
    const bool packet = !tone && span.size() >= shortest_packet && waveform.noise_like();
    // A faint pulse is as noise-like as what it lies in.
    if (packet && !burst.loud() && burst.purity() > least_clear) {
        return {span, Source::link};
    }
    const double sweep = tone ? 0 : waveform.sweep();
    const bool swept = sweep > needed;
    // Clutter is noise-like too, but it follows a pulse or lies on one.
    const bool trailing = behind >= Source::unsure && burst.loud();
    // A narrow pulse and its echoes have too few degrees of freedom to be told from noise.
    const bool few = burst.far_above() && waveform.freedom() < least_packet_freedom;
    const double signs = swept || tone || !burst.loud() ? 0 : waveform.sign_code();
    const bool signed_code = by_evidence(signs) > Source::unsure;
    if (packet && !swept && !trailing && !few && !signed_code) {
        return {span, Source::link};
    }
    // The peaks of unscrambled symbols make a packet as uneven as a group of pulses.
    if (waveform.grouped() && burst.loud() && burst.has_preamble()) {
        if (const Prefix prefix = burst.prefix();
            prefix.nats > proof_nats && span.size() > 4 * prefix.fft_len) {
            return {span, Source::link, false, prefix.fft_len};
        }
    }
    const bool isolated = burst.isolated();
    if (!burst.distinct() && !isolated && !trailing) {
        return {span, Source::background};
    }
    if (tone) {
        return {span, Source::pulse};
    }
    if (!swept && !burst.loud()) {
        return {span, Source::like_link};
    }
    if (!swept && !trailing && burst.symbol_peak(waveform)) {
        return {span, Source::background};
    }
    if (!swept && waveform.line_share() > single_carrier) {
        return {span, isolated && burst.distinct() ? Source::pulse : Source::likely};
    }
    // A packet that has taken in its own overshoot is as uneven as a group.
    if (!swept && waveform.grouped() && span.size() >= shortest_packet && burst.in_gap() &&
        !burst.far_above()) {
        return {span, Source::like_link};
    }
    // The parts of a group, or of a code of signs, recur as a prefix does.
    const Prefix prefix = signed_code || waveform.grouped() ? Prefix() : burst.prefix();
    if (prefix.nats > proof_nats) {
        return trailing ? Verdict{span, Source::like_link}
                        : Verdict{span, Source::link, false, prefix.fft_len};
    }
    // A long, narrow burst may be a link on one carrier, keyed as a phase code is.
    const bool keyed =
        span.size() >= std::max<double>(shortest_packet, fewest_symbols * waveform.coherence()) &&
        waveform.coherence() > narrow;
    const double code =
        keyed || swept || !burst.far_above() ? 0 : std::max(signs, waveform.flatness());
    const Source own =
        std::max(by_evidence(std::max({sweep, code, waveform.pauses()})),
                 waveform.grouped() && burst.far_above() ? Source::likely : Source::unsure);
    // A packet of few symbols may have too short a prefix to show.
    if (own == Source::unsure && !trailing && !signed_code && span.size() >= shortest_symbols &&
        waveform.noise_like()) {
        return {span, Source::likely, true};
    }
    return {span, std::max(own, behind), prefix.nats > excuse_nats};
}

} // namespace

Verdict classify(const Backlog& backlog, Plateau plateau, const LinkModel& link, Source behind) {
    const Span burst = plateau.span;
    if (burst.size() > longest_pulse) {
        return {burst, Source::link};
    }
    const Case facts(backlog, plateau, link);
    const Waveform waveform(own_samples(backlog, plateau), facts.purity());
    Verdict verdict = burst.size() < shortest_transmission
                          ? Verdict{burst, judge_short(facts, waveform, behind)}
                          : judge_long(facts, burst, waveform, behind);
    if ((verdict.suspect() || facts.loud()) && facts.onset()) {
        verdict.excused = verdict.overshoot = true;
    }
    verdict.far_above = facts.far_above();
    // What the stream's ends hide might have shown it to be the link.
    const Span known = backlog.measured().widened(-2 * Backlog::cell);
    if (verdict.suspect() && !known.holds(burst)) {
        verdict.source = verdict.source > Source::unsure && !waveform.noise_like()
                             ? verdict.source
                             : Source::background;
        verdict.excused = verdict.suspect();
    }
    return verdict;
}

} // namespace gr::coexist
