"""The rules of the directory against a simple model of the manual's table, over thousands of seeded steps."""

from copy import deepcopy
from dataclasses import dataclass, field

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from calib.directory.events import fold
from calib.directory.listings import Key, Label, Refusal, after_run, rated_in
from calib.directory.rules import Inbox, Policy, Submission, decide

COLLECTORS = [Key("collector", name) for name in "AB"]
SYSTEM = Key("system", "S")  # it uses collector A
KEYS = [*COLLECTORS, SYSTEM]


@dataclass(frozen=True)
class Row:
    revision: int
    curve: int
    detail: int
    is_mistyped: bool = False

    def label(self, key):
        figures = f"{self.curve}-{self.detail}"
        collector_id = "A" if key == SYSTEM else None
        return Label(
            f"{key.record_id} {figures} {self.revision}", figures, str(self.revision), collector_id=collector_id
        )


@dataclass
class Record:
    """The model of one record."""

    held: Row
    last_good: Row
    place: str = "in"  # or `withdrawn`, or `out`
    refused_revision: int | None = None
    replaced: set = field(default_factory=set)

    def take(self, row):
        self.replaced = (self.replaced | {self.held}) - {row}
        self.held = self.last_good = row
        self.place = "in"

    def submit(self, row, keep):
        self.last_good = row
        if self.place == "withdrawn":
            is_new = row.revision > self.held.revision or (
                row.revision == self.held.revision and row.curve != self.held.curve
            )
            if is_new and row not in self.replaced:
                self.take(row)
                self.refused_revision = None
        elif not (keep and self.place == "in" and row.revision < self.held.revision):
            self.take(row)
            if not keep or (self.refused_revision or 0) <= row.revision:
                self.refused_revision = None

    def refuse(self, revision, keep):
        if self.place == "withdrawn" or (self.place == "in" and keep):
            self.refused_revision = max(revision, self.refused_revision or 0)
        else:
            self.place, self.refused_revision = "out", revision


rows = st.builds(Row, st.integers(1, 3), st.integers(0, 2), st.integers(0, 1), st.sampled_from([False] * 3 + [True]))
inboxes = st.dictionaries(st.sampled_from(KEYS), rows)  # a record that is left out has lost its file


class Directory(RuleBasedStateMachine):
    steps = 0

    def __init__(self):
        super().__init__()
        self.directory, self.model, self.runs, self.ledger = {}, {}, [], []

    def apply(self, inbox, policy, reads_files=True):
        run_id, before = f"run {len(self.runs)}", self.directory
        start = after_run(before, f"run {len(self.runs) - 1}") if reads_files else before
        events = decide(start, inbox, policy)
        self.directory = fold(start, events, run_id)
        self.follow_collector()
        self.runs.append((self.directory, deepcopy(self.model)))
        self.ledger += [event for event in events if event.is_news]
        now = rated_in(self.directory)
        for key, label in rated_in(before).items():
            if key not in now or now[key].identity != label.identity:
                assert any(event.key == key and event.is_news and event.findings for event in events), key
        for key, submission in inbox.submissions.items():
            if key not in now or now[key].identity != submission.label.identity:
                assert any(event.key == key and event.findings for event in events), "a row that is not taken says why"
        Directory.steps += 1

    def collector_is_out(self):
        return COLLECTORS[0] not in self.model or self.model[COLLECTORS[0]].place == "out"

    def follow_collector(self):
        if SYSTEM in self.model and self.model[SYSTEM].place == "in" and self.collector_is_out():
            self.model[SYSTEM].place, self.model[SYSTEM].refused_revision = "out", 0

    def inbox_of(self, given):
        good = {key: row for key, row in given.items() if not row.is_mistyped}
        curves = {key: record.held.curve for key, record in self.model.items()}
        return Inbox(
            {key: Submission(row.label(key), changes_curve=row.curve != curves.get(key)) for key, row in good.items()},
            {key: Refusal("a typo", str(row.revision)) for key, row in given.items() if row.is_mistyped},
        )

    @rule(given=inboxes, keep=st.sampled_from([True, True, False]))
    def run(self, given, keep):
        inbox = self.inbox_of(given)
        for key in KEYS:
            row, record = given.get(key), self.model.get(key)
            if row and (row.is_mistyped or (key == SYSTEM and self.collector_is_out())):
                record and record.refuse(row.revision, keep)
            elif row:
                self.model.setdefault(key, Record(row, row)).submit(row, keep)
            elif record and record.place == "in" and not keep:
                record.place, record.refused_revision = "out", None
        self.apply(inbox, Policy(keep=keep))

    @rule(key=st.sampled_from(KEYS))
    def withdraw(self, key):
        if key in self.model and self.model[key].place != "withdrawn":
            self.model[key].place = "withdrawn"
            self.apply(Inbox(), Policy(keep=True, withdraw={key: "audit"}), reads_files=False)

    @rule(key=st.sampled_from(KEYS))
    def reinstate(self, key):
        if record := self.model.get(key):
            record.take(record.last_good)
            record.refused_revision = None
            self.apply(Inbox(), Policy(keep=True, reinstate={key: "appeal"}), reads_files=False)

    @precondition(lambda self: self.runs)
    @rule(data=st.data())
    def restore(self, data):
        number = data.draw(st.integers(0, len(self.runs) - 1))
        directory, model = self.runs[number]
        for key, record in self.model.items():
            if record.place != "withdrawn" and key in model:
                self.model[key] = deepcopy(model[key])
            elif record.place == "in":
                record.place, record.refused_revision = "out", None
        self.apply(Inbox(), Policy(keep=True, restore=(f"run {number}", directory)))

    @precondition(lambda self: self.runs)
    @rule(data=st.data(), given=inboxes)
    def trial_under_review(self, data, given):
        directory, _ = data.draw(st.sampled_from(self.runs))
        untouched = dict(directory)
        after = fold(directory, decide(directory, self.inbox_of(given), Policy(keep=True, review=True)))
        assert directory == untouched
        assert all(after[key].state == "withdrawn" for key, its in directory.items() if its.state == "withdrawn")

    @invariant()
    def the_directory_is_the_models(self):
        assert self.directory.keys() == self.model.keys()
        for key, record in self.model.items():
            listing, is_dormant = self.directory[key], key == SYSTEM and self.model[COLLECTORS[0]].place == "withdrawn"
            states = {
                "in": ["dormant" if is_dormant else "rated"],
                "out": ["removed", "refused"],
                "withdrawn": ["withdrawn"],
            }
            assert listing.state in states[record.place]
            assert listing.held.identity == record.held.label(key).identity
            assert (listing.declined or listing.held).identity == record.last_good.label(key).identity
            assert (listing.refusal is None) == (record.refused_revision is None)

    @invariant()
    def the_ledger_alone_gives_the_ratings(self):
        def identities(directory):
            return {key: label.identity for key, label in rated_in(directory).items()}

        assert identities(fold({}, self.ledger)) == identities(self.directory)


def test_the_rules_agree_with_the_model():
    Directory.TestCase.settings = settings(max_examples=250, stateful_step_count=40)
    Directory.TestCase().runTest()
    assert Directory.steps > 3000
