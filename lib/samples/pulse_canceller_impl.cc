// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/pulse_canceller_impl.h"

#include "dsp/archive.h"
#include "dsp/kernels.h"
#include "samples/events.h"
#include "samples/learning.h"
#include "samples/risk.h"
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
// A fit with this many times its window's energy explains nothing in it.
constexpr double diverged = 1000;
// Samples on each side of an early hop that its fit reads. More would gain little for their time.
constexpr Index most_context = 1024;
// A second pass must win by this share of the link that it takes, which is only an estimate.
constexpr double handicap = 0.05;
// A silence of so many samples ends a burst of pulses, or the pass of a beam.
constexpr Index lull = 1 << 18;
// The work on each sample, in that of a fit's steps: of all, and of those in a window with a fit.
constexpr double survey_work = 2;
constexpr double window_work = 16;
constexpr std::array span_lists{&Cleaned::subtracted, &Cleaned::blanked, &Cleaned::excised,
                                &Cleaned::pulses};

/// Appends the events that begin in `span`.
void append_events(Cleaned& out, const Cleaned& done, Span span) {
    std::copy_if(done.events.begin(), done.events.end(), std::back_inserter(out.events),
                 [&](const PulseEvent& event) {
                     return span.holds({event.span.begin, event.span.begin + 1});
                 });
}

} // namespace

std::unique_ptr<PulseCanceller> PulseCanceller::make(Settings settings) {
    return std::make_unique<PulseCancellerImpl>(settings);
}

PulseCancellerImpl::PulseCancellerImpl(Settings settings) : d_settings(settings) {
    // Levels are of whole blocks.
    d_settings.look_ahead = std::min(settings.look_ahead / block * block, latency);
    d_learnt.link = LinkModel(settings.fft_len);
}

void PulseCancellerImpl::process(const Complex* samples, Index n, Cleaned& out) {
    for (Index done = 0; done < n;) {
        const Index count =
            std::min({n - done, latency - unlearnt(), d_settings.look_ahead - held()});
        d_backlog.append(samples + done, count);
        done += count;
        if (unlearnt() == latency) {
            next_window(out);
            d_backlog.drop(std::min(d_clock - detection_reach, d_given - most_context));
        }
        if (held() == d_settings.look_ahead) {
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
    d_learnt.radars.forget();
    d_learnt.clutters = {};
    d_fit = {};
    d_early_sweeps = {};
    d_error = {};
    d_excess = {};
}

void PulseCancellerImpl::set_learnt(Learnt learnt) {
    forget_radars();
    d_learnt = std::move(learnt);
}

void PulseCancellerImpl::forget() {
    d_learnt.link = LinkModel(d_settings.fft_len);
    d_learnt.dc = {};
    forget_radars();
    d_learnt.trusted_power = 0;
}

void PulseCancellerImpl::set_profile(Profile profile) {
    d_catalogue = Catalogue(profile);
    d_recall = Recall(std::move(profile));
    d_learnt.radars.forget_origins();
}

void PulseCancellerImpl::rewind() {
    PulseCancellerImpl fresh(d_settings);
    fresh.set_profile(profile());
    fresh.d_learnt.radars = std::move(d_learnt.radars);
    fresh.d_learnt.radars.forget();
    fresh.d_rewound = true;
    *this = std::move(fresh);
}

void PulseCancellerImpl::note_link(double power) {
    // The shapes may have absorbed the link as clutter, as happens if a pulse lies on every packet.
    if (power > discovery * link_power()) {
        forget_radars();
    }
    if (power > level_tolerance * d_learnt.link.nearby().power) {
        LinkStatistics link{{power}};
        link.gaussian = true;
        d_learnt.link.add(d_classified, link, true);
    }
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
    d_detector = {};
}

std::string PulseCancellerImpl::save() {
    return Archive::write(*this);
}

void PulseCancellerImpl::load(const std::string& bytes) {
    Archive::read(*this, bytes);
}

void PulseCancellerImpl::skip_unknown() {
    d_learnt.radars.forget_timing();
    // The radio may have been retuned.
    d_learnt.radars.forget_origins();
    d_fit.clutter = d_early_sweeps = {};
}

void PulseCancellerImpl::next_window(Cleaned& out) {
    const Index end = d_backlog.span().end;
    while (d_classified < std::min(d_clock + Detector::lead, end)) {
        const Span span{d_classified, std::min(d_classified + Detector::stride, end)};
        d_detector.survey(d_backlog, span, d_learnt.radars, d_learnt.link);
        learn_front_end(d_backlog, span, d_learnt);
        d_classified += Detector::stride;
    }
    if (link_power() > std::numeric_limits<float>::min()) {
        rescale(link_power());
    }
    if (d_detector.alert() || (d_learnt.link.cluttered() && state() == State::clear)) {
        d_learnt.radars.note_interference(d_clock);
    }
    d_detector.drop(d_clock - detection_reach);
    const Span window = cut_window(d_backlog, d_clock, d_learnt.link.nearby());
    d_clock = window.end;
    d_work += survey_work * window.size();
    d_trials.earn((state() == State::locked ? locked_trials : unlocked_trials) * window.size());
    if (short_look_ahead()) {
        d_window.resize(window.size());
        clean(window, d_window.data(), Pass::late);
        return;
    }
    Complex* samples = out.samples + out.count;
    Complex* model = out.model != nullptr ? out.model + out.count : nullptr;
    const Cleaned done = d_settings.cancel ? clean(window, samples, Pass::only, model, out.risks)
                                           : detect(window, samples);
    for (const auto spans : span_lists) {
        for (const Span span : joined(done.*spans)) {
            extend(out.*spans, span);
        }
    }
    append_events(out, done, window);
    out.count += window.size();
    d_given = window.end;
}

/// Gives out the oldest samples, from a fit to them and to those on either side.
void PulseCancellerImpl::next_hop(Cleaned& out) {
    const Index length = std::min(d_settings.look_ahead / (2 * block) * block, most_context);
    const Span hop{d_given, d_given + std::min(length, held())};
    Index context = 2 * block;
    for (const auto& emitter : d_learnt.radars.emitters()) {
        context = std::max(context, (emitter.shape().core(0).size() / block + 2) * block);
    }
    const Span window = hop.widened(std::min(context, most_context)).within(d_backlog.span());
    d_window.resize(window.size());
    std::swap(d_fit.clutter, d_early_sweeps);
    const Cleaned done = clean(window, d_window.data(), Pass::early);
    std::swap(d_fit.clutter, d_early_sweeps);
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
Cleaned PulseCancellerImpl::clean(Span window, Complex* samples, Pass pass, Complex* model,
                                  std::vector<Risk>* risks) {
    const Complex* received = d_backlog.at(window.begin);
    std::copy_n(received, window.size(), samples);
    std::fill_n(model, model != nullptr ? window.size() : 0, Complex());
    Cleaned out;
    const bool early = pass == Pass::early;
    const bool alert = state() != State::clear;
    // Until the late pass has found a radar, a burst in the early pass may be a new link.
    const bool watching =
        link_power() > std::numeric_limits<float>::min() && (alert || !early || !d_recall.empty());
    const FitContext context{d_backlog, d_detector, d_learnt, early, alert};
    WindowTreatment treatment(samples, received, window, out);
    double error = 0;
    if (watching && fit(window, context, samples, treatment)) {
        treatment.cancel(d_fit, context);
        if (!d_settings.blank) {
            treatment.subtract_only(d_fit);
        }
        const double scale = square<double>(d_learnt.unit);
        const auto [absorbed, shapes] = d_fit.errors(out.excised, treatment.unfitted());
        error = treatment.error() / scale + absorbed + shapes;
        if (risks != nullptr) {
            const double taken = treatment.lost() + absorbed * scale;
            // Shapes that were learnt from these very samples hold some of their link.
            const double more = d_rewound ? shapes / 2 * scale + handicap * taken : 0;
            add_risks(*risks, window, received, samples, taken + more, d_fit.noise.power * scale);
        }
        out.events = fitted_events(d_fit);
        for (const PulseEvent& event : out.events) {
            out.pulses.push_back(event.span.within(window));
        }
        add_removed(out.events, joined(out.excised), Treatment::excised, window, received);
        add_removed(out.events, joined(out.blanked), Treatment::blanked, window, received);
        if (model != nullptr) {
            ComplexArray::Map(model, window.size()) = d_fit.fitted * d_learnt.unit;
        }
        if (!early) {
            const double trials = d_trials.balance();
            learn_from(d_fit, context, d_learnt, d_trials);
            d_work += work_per_sample * (trials - d_trials.balance());
            d_catalogue.note(d_learnt.radars.emitters(), window.end);
        }
        if (!early && d_fit.proof) {
            d_learnt.radars.note_interference(window.end);
        }
    }
    for (const Span span : d_backlog.bad(window)) {
        treatment.blank(span, 0);
    }
    if (watching && pass != Pass::late) {
        if (state() != State::clear) {
            const double energy = kernels::energy(samples, window.size()) + treatment.lost();
            const double excess = d_excess.measure(energy, window.size(),
                                                   floor_power(d_backlog, window), d_learnt.link);
            error = std::max(error, (excess + treatment.lost()) / square<double>(d_learnt.unit));
        }
        d_error.add(error, window.size(), state() != State::clear);
    }
    return out;
}

/// Copies the window's samples, and returns the pulses in them that `clean` would not let stand.
Cleaned PulseCancellerImpl::detect(Span window, Complex* samples) {
    std::copy_n(d_backlog.at(window.begin), window.size(), samples);
    Cleaned out;
    if (!(link_power() > std::numeric_limits<float>::min())) {
        return out;
    }
    const FitContext context{d_backlog, d_detector, d_learnt, false, state() != State::clear};
    d_learnt.radars.predict(window, d_fit.arrivals);
    d_fit.survey(context, samples);
    for (const Finding& burst : d_fit.left) {
        if (condemned(burst, d_fit, context)) {
            out.pulses.push_back(burst.span);
        }
    }
    learn_bursts(d_fit, context, d_learnt);
    if (d_fit.proof) {
        d_learnt.radars.note_interference(window.end);
    }
    return out;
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

/// Adopts the pulses of the profile that `d_fit` has left. Returns whether there were any.
bool PulseCancellerImpl::recall(const FitContext& context) {
    if (d_recall.empty()) {
        return false;
    }
    d_recall.earn(d_fit.arrivals.window().size());
    bool any = false;
    for (std::size_t count = 0; count < most_emitters; ++count) {
        std::optional<Emitter> emitter = d_recall.recognise(d_fit, context);
        if (!emitter || !d_learnt.radars.adopt(std::move(*emitter), d_fit.arrivals)) {
            break;
        }
        d_learnt.radars.note_interference(d_fit.arrivals.window().end);
        any = true;
    }
    return any;
}

/// Fits the window's pulses in `d_fit`, and blanks those that cannot be fitted. Returns whether
/// there was anything to fit.
bool PulseCancellerImpl::fit(Span window, const FitContext& context, const Complex* samples,
                             WindowTreatment& treatment) {
    Tracker& radars = d_learnt.radars;
    Credit& credit = context.early ? d_early_fits : d_fits;
    credit.earn(fit_work * window.size());
    if (context.early) {
        radars.predict(window, d_fit.arrivals);
    } else {
        radars.make_room(window.begin - lull);
        radars.open(window, d_fit.arrivals, !credit.left());
    }
    const double work = d_fit.arrivals.work;
    d_fit.survey(context, samples);
    // The early pass has not opened the tracker, whose emitters may move if one is adopted.
    bool recalled = context.early && d_fit.arrivals.pulses.empty() && recall(context);
    if (context.early && !context.alert && !recalled) {
        return false;
    }
    for (const Span span : d_fit.unusable) {
        treatment.blank(span.widened(PulseShape::margin - 1),
                        d_fit.level.power * square<double>(d_fit.unit));
    }
    const bool fitted = d_fit.fit(context);
    recalled = context.early ? recalled : recall(context);
    if (!fitted && !(recalled && d_fit.fit(context))) {
        return false;
    }
    // Moving clutter is subtracted best with what this very window shows of it. That comes before
    // the search, which would take it for new echoes.
    const auto follow = [&] {
        if (!context.early && radars.follow(d_fit.arrivals, d_fit.noise)) {
            d_fit.find_left(context);
        }
    };
    follow();
    if ((credit.left() || recalled) &&
        d_fit.search(context, recalled || (!context.early && radars.search_due(d_fit.arrivals)))) {
        follow();
    }
    d_fit.conclude(context);
    credit.spend(d_fit.arrivals.work - work);
    d_work += d_fit.arrivals.work - work + window_work * window.size();
    const double excess = kernels::energy(d_fit.model.data(), window.size()) / diverged -
                          d_fit.level.power * window.size();
    if (!(excess <= 0 ||
          excess <= kernels::energy(samples, window.size()) / square<double>(d_fit.unit))) {
        forget_radars();
        return false;
    }
    return true;
}

} // namespace gr::coexist
