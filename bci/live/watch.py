"""Tells the operator and the record of each change that bears on whether the loop can treat."""

from collections.abc import Sequence

from bci.engine import ChannelChange
from bci.live.course import Course
from bci.live.judge import EYES_CLOSED, Quality, SignalJudge
from bci.ports import Ports
from bci.sensing import quality

LONGEST_UNABLE_S = 20.0  # after which somebody must look at the person, with the current off
_CLEAN_AFTER_S = quality.WINDOW_S + 0.1


class Watch:
    def __init__(self, ports: Ports, judge: SignalJudge, course: Course) -> None:
        self._ports, self._judge, self._course = ports, judge, course
        self.quality = Quality("", {})
        self.unable = ""  # why the loop, though armed, cannot treat now
        self.unable_s, self.last_unable = 0.0, ""  # over the whole run
        self._unable_since_s, self._sound_s, self._changes_told = 0.0, ports.clock(), 0
        self._links_ok = {"EEG": True, "Skin conductance": True}
        self._raw: dict[str, str] = {}

    def look(self, channel_changes: Sequence[ChannelChange]) -> None:
        sources, gate, _, record, clock, links = self._ports
        for name, (ok, words) in links().items():
            if ok != self._links_ok.get(name, False):
                self._links_ok[name] = ok
                text = f"{name} {'found' if ok else 'missing'}: {words}"
                record.event("link", text, device=name, ok=ok)
        for change in channel_changes[self._changes_told :]:
            record.event("channels", change.text, lost=change.lost, step_s=change.time_s)
        self._changes_told = len(channel_changes)
        # A train looks like mains, and in a blinded run would give itself away.
        waves = self._course.waves
        if not (waves and waves[-1].contact_s < clock() < waves[-1].release_s + _CLEAN_AFTER_S):
            self._raw = sources.bad_channels()
        earlier, self.quality = self.quality, self._judge.judge(self._raw)
        if (bad := self.quality.bad) != earlier.bad:
            text = f"Bad EEG ({quality.describe(bad)})" if bad else "All EEG channels are good"
            record.event("quality", text, bad=bad)
        self._tell_if_unable(self.quality.problem if gate.armed else "")
        if self.unable in ("", EYES_CLOSED):  # closed eyes are nobody's fault
            self._sound_s = clock()
        elif clock() - self._sound_s > LONGEST_UNABLE_S:
            gate.fault(f"No therapy has been possible for {LONGEST_UNABLE_S:g} s. {self.unable}")

    def finish(self) -> None:
        self._tell_if_unable("")

    def _tell_if_unable(self, problem: str) -> None:
        record, now_s = self._ports.record, self._ports.clock()
        if problem and not self.unable:
            self._unable_since_s = now_s
            record.event("unable", f"Armed, but no therapy is possible. {problem}", cause=problem)
        elif self.unable and not problem:
            self.unable_s += (lasted_s := now_s - self._unable_since_s)
            record.event("able", f"For {lasted_s:.1f} s no therapy was possible")
        self.unable, self.last_unable = problem, problem or self.last_unable
