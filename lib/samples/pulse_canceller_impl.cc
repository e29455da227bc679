// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/pulse_canceller_impl.h"

#include "dsp/kernels.h"
#include "samples/blanker.h"
#include "samples/events.h"
#include "samples/learning.h"
#include "samples/window_cut.h"

#include <array>
#include <cmath>

namespace gr::coexist {
namespace {

constexpr Index block = Backlog::block;

// A rise of the link's level by this factor shows that it had been underestimated.
constexpr double discovery = 2.5;
// Beyond these the tracker's single precision fails.
constexpr double widest_range = 1e10;
// Samples on each side of an early hop that its fit reads. More would gain little for their time.
constexpr Index most_context = 1024;
constexpr std::array span_lists{&Cleaned::subtracted, &Cleaned::blanked, &Cleaned::pulses};

void extend_in_order(std::vector<Span>& spans, std::vector<Span> more) {
    std::sort(more.begin(), more.end(), [](Span a, Span b) { return a.begin < b.begin; });
    for (const Span span : more) {
        extend(spans, span);
    }
}

std::vector<Span> joined(std::vector<Span> spans) {
    std::vector<Span> all;
    extend_in_order(all, std::move(spans));
    return all;
}

/// Appends the events that begin in `span`.
void append_events(Cleaned& out, const Cleaned& done, Span span) {
    std::copy_if(done.events.begin(), done.events.end(), std::back_inserter(out.events),
                 [&](const PulseEvent& event) {
                     return span.holds({event.span.begin, event.span.begin + 1});
                 });
}

} // namespace

std::unique_ptr<PulseCanceller> PulseCanceller::make(Index look_ahead, bool blank) {
    // Levels are of whole blocks.
    return std::make_unique<PulseCancellerImpl>(std::min(look_ahead / block * block, latency),
                                                blank);
}

void PulseCancellerImpl::process(const Complex* samples, Index n, Cleaned& out) {
    for (Index done = 0; done < n;) {
        const Index count = std::min({n - done, latency - unlearnt(), d_look_ahead - held()});
        d_backlog.append(samples + done, count);
        done += count;
        if (unlearnt() == latency) {
            next_window(out);
            d_backlog.drop(std::min(d_clock - block, d_given - most_context));
        }
        if (held() == d_look_ahead) {
            next_hop(out);
        }
    }
}

void PulseCancellerImpl::flush(Cleaned& out) {
    d_backlog.finish();
    while (short_look_ahead() && held() > 0) {
        next_hop(out);
    }
    while (unlearnt() > 0) {
        next_window(out);
    }
    skip(0);
}

void PulseCancellerImpl::forget_radars() {
    d_learnt.radars = {};
    d_fit = {};
    d_error = {};
}

void PulseCancellerImpl::forget() {
    d_learnt.link = {};
    forget_radars();
    d_learnt.trusted_power = 0;
}

void PulseCancellerImpl::note_link(double power) {
    // The shapes may have absorbed the link as clutter, as happens if a pulse lies on every packet.
    if (power > discovery * d_learnt.link.link().power) {
        forget_radars();
    }
    d_learnt.link.confirm(d_classified, power);
}

void PulseCancellerImpl::teach(Span window, const Complex* samples, const float* known,
                               double noise_var) {
    const Index n = window.size();
    d_learnt.radars.revise({window,
                            ComplexArray::Map(samples, n) * (1 / d_learnt.unit),
                            {noise_var / square<double>(d_learnt.unit)}},
                           RealArray::Map(known, n));
}

void PulseCancellerImpl::skip(Index samples) {
    d_clock += samples;
    d_classified = d_given = d_clock;
    d_backlog.restart(d_clock);
}

void PulseCancellerImpl::next_window(Cleaned& out) {
    const Index end = d_backlog.span().end;
    while (d_classified < std::min(d_clock + LinkLevel::lead, end)) {
        const Span span{d_classified, std::min(d_classified + LinkLevel::stride, end)};
        d_learnt.link.add(d_backlog, span);
        d_learnt.rails.observe(d_backlog.at(span.begin), span.size());
        d_classified += LinkLevel::stride;
    }
    const Span window = cut_window(d_backlog, d_clock, d_learnt.link.link());
    d_clock = window.end;
    d_trials.earn((state() == State::locked ? locked_trials : unlocked_trials) * window.size());
    if (short_look_ahead()) {
        d_window.resize(window.size());
        clean(window, d_window.data(), Pass::late);
        return;
    }
    const Cleaned done = clean(window, out.samples + out.count, Pass::only,
                               out.model != nullptr ? out.model + out.count : nullptr);
    for (const auto spans : span_lists) {
        extend_in_order(out.*spans, done.*spans);
    }
    append_events(out, done, window);
    out.count += window.size();
    d_given = window.end;
}

/// Gives out the oldest samples, from a fit to them and to those on either side.
void PulseCancellerImpl::next_hop(Cleaned& out) {
    const Index length = std::min(d_look_ahead / (2 * block) * block, most_context);
    const Span hop{d_given, d_given + std::min(length, held())};
    Index context = 2 * block;
    for (const auto& emitter : d_learnt.radars.emitters()) {
        context = std::max(context, (emitter.shape().core(0).size() / block + 2) * block);
    }
    const Span window = hop.widened(std::min(context, most_context)).within(d_backlog.span());
    d_window.resize(window.size());
    const Cleaned done = clean(window, d_window.data(), Pass::early);
    for (const auto spans : span_lists) {
        for (const Span span : joined(done.*spans)) {
            if (span.overlaps(hop)) {
                (out.*spans).push_back(span.within(hop));
            }
        }
    }
    std::copy_n(&d_window[hop.begin - window.begin], hop.size(), out.samples + out.count);
    append_events(out, done, hop);
    out.count += hop.size();
    d_given = hop.end;
}

/// Writes the window's samples. The spans that it returns are in no order.
Cleaned PulseCancellerImpl::clean(Span window, Complex* samples, Pass pass, Complex* model) {
    std::copy_n(d_backlog.at(window.begin), window.size(), samples);
    std::fill_n(model, model != nullptr ? window.size() : 0, Complex());
    Cleaned out;
    const LinkStatistics link = d_learnt.link.link();
    const bool alert = state() != State::clear;
    Blanker blanker(samples, window, link, d_learnt.radars, d_fit.arrivals, d_learnt.unit, alert,
                    pass == Pass::early);
    for (const Span span : d_backlog.bad(window)) {
        blanker.blank(span);
    }
    // Until the late pass has found a radar, a burst in the early pass may be a new link.
    if (link.power > std::numeric_limits<float>::min() && (alert || pass != Pass::early)) {
        auto bursts = find_outbursts(samples, window, link);
        const bool unusable = blanker.blank_unusable(bursts, d_learnt.rails);
        std::vector<Span> fitted;
        double fit_error = 0;
        if (fit(window, link, samples, !bursts.empty(), pass != Pass::early)) {
            fitted = list_pulses(out);
            out.events = fitted_events(d_fit);
            fit_error = d_fit.arrivals.freedom() * d_fit.noise.power + d_fit.arrivals.shape_error();
            if (model != nullptr) {
                ComplexArray::Map(model, window.size()) = d_fit.fitted * d_learnt.unit;
            }
            if (pass != Pass::early) {
                learn_from(d_fit, d_learnt, d_trials);
            }
        }
        std::vector<Span> touched = fitted;
        bool altered = !blanker.blanked().empty();
        for (const Span span : touched) {
            const Index first = span.begin - window.begin;
            kernels::add_scaled(-d_learnt.unit, &d_fit.model[first], samples + first, span.size());
            altered |= blanker.undo_harm(span, d_backlog.at(span.begin));
        }
        blanker.restore();
        if (!touched.empty() || unusable) {
            bursts = !fitted.empty() && !d_fit.gap && !altered
                         ? d_fit.left
                         : find_outbursts(samples, window, link);
        }
        if ((blanker.blank_pulses(bursts) || unusable) && pass != Pass::early) {
            d_learnt.radars.note_interference(window.end);
        }
        std::vector<Span> near = touched;
        for (const Span span : blanker.blanked()) {
            near.push_back(span.widened(nearby).within(window));
        }
        for (const Span span : joined(near)) {
            if (blanker.excise(span)) {
                touched.push_back(span);
            }
        }
        out.subtracted = d_blank ? touched : fitted;
        const double left = d_blank ? blanker.error() : unblank(window, samples, fitted);
        const double error = fit_error + left / square<double>(d_learnt.unit);
        if (pass != Pass::late) {
            d_error.add(error, window.size(), state() != State::clear);
        }
    }
    out.blanked = blanker.blanked();
    if (!d_blank) {
        out.blanked = d_backlog.bad(window);
        for (Span& span : out.blanked) {
            span = span.within(window);
        }
    }
    add_blanked(out.events, joined(out.blanked), window, d_backlog.at(window.begin));
    return out;
}

/// Leaves only the fitted pulses subtracted. Returns the energy that this puts back.
double PulseCancellerImpl::unblank(Span window, Complex* samples,
                                   const std::vector<Span>& fitted) const {
    ComplexArray plain = ComplexArray::Map(d_backlog.at(window.begin), window.size());
    for (const Span span : fitted) {
        const Index first = span.begin - window.begin;
        plain.segment(first, span.size()) -=
            d_fit.fitted.segment(first, span.size()) * d_learnt.unit;
    }
    for (const Span span : d_backlog.bad(window)) {
        plain.segment(span.within(window).begin - window.begin, span.within(window).size()) = 0;
    }
    auto cleaned = ComplexArray::Map(samples, window.size());
    const double energy = (plain - cleaned).cast<ComplexD>().abs2().sum();
    cleaned = plain;
    return energy;
}

/// Keeps the radars' scale and variances in step with the link's level.
void PulseCancellerImpl::rescale(double link_power) {
    if (const double relative = link_power / square<double>(d_learnt.unit);
        relative > widest_range || relative < 1 / widest_range) {
        d_learnt.unit = std::ldexp(1.0F, std::ilogb(link_power) / 2);
        forget_radars();
    }
    // Shapes that were learnt while the level was underestimated may contain some of the link.
    if (link_power > discovery * d_learnt.trusted_power) {
        d_learnt.radars.inflate_variance(link_power / d_learnt.trusted_power);
        d_learnt.trusted_power = link_power;
    }
    d_learnt.trusted_power = std::min(d_learnt.trusted_power, link_power);
}

/// Fits the window's pulses. Returns whether `d_fit` holds any result.
bool PulseCancellerImpl::fit(Span window, const LinkStatistics& link, const Complex* samples,
                             bool loud, bool learning) {
    rescale(link.power);
    Tracker& radars = d_learnt.radars;
    ArrivalFit& arrivals = d_fit.arrivals;
    d_fit.gap = is_gap(d_backlog, window, link.power);
    if (learning) {
        radars.open(window, arrivals);
    } else {
        radars.predict(window, arrivals);
    }
    // Until its PRI is locked, a radar under the burst threshold needs the matched filter.
    const bool weak_radar =
        link.gaussian &&
        radars.seeks(maybe_pulse * link.power / square<double>(d_learnt.unit), recently());
    if (arrivals.pulses.empty() && !loud && !d_fit.gap && !weak_radar &&
        !find_faint(samples, window, link)) {
        return false;
    }
    const auto settle = [&] {
        d_fit.refine();
        if (learning) {
            radars.follow(arrivals, d_fit.noise);
        }
        d_fit.find_left();
    };
    d_fit.start(d_learnt, samples, link);
    if (learning && d_fit.clipped.empty()) {
        d_learnt.image.learn(arrivals);
    }
    settle();
    const bool cause = !d_fit.left.empty() || weak_radar ||
                       find_faint(arrivals.residual.data(), window, d_fit.noise);
    if ((cause || learning) && radars.search(arrivals, d_fit.noise, cause) > 0) {
        settle();
    }
    if (!d_fit.finish()) {
        forget_radars();
        return false;
    }
    return true;
}

/// Adds the fitted pulses to `out`, and returns where they reach.
std::vector<Span> PulseCancellerImpl::list_pulses(Cleaned& out) const {
    const Span window = d_fit.arrivals.window();
    std::vector<Span> supports;
    for (const Pulse& pulse : d_fit.arrivals.pulses) {
        if (pulse.fitted.gain != Complex()) {
            supports.push_back(pulse.support().within(window));
        }
        if (present(pulse)) {
            out.pulses.push_back(pulse.core().within(window));
        }
    }
    return joined(supports);
}

} // namespace gr::coexist
