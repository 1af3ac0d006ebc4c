// What the service's routes give, as far as the dashboard reads it. /docs has the whole of each.

type Role = "send" | "read" | "manage";
type Status = "forming" | "matched" | "faded";
type Series = (number | null)[];
type Band = { mean: number[]; low: number[]; high: number[] };
type Span = { start: number; end: number };
type Ticks = { start: number; values: Record<string, Series>; times: (string | null)[] | null };

interface Alert extends Span {
  id: string;
  stream: string;
  model: string;
  version: string;
  pattern: string;
  status: Status;
  index: number;
  time: string | null;
  progress: number;
  degree: number;
  forecast?: { step: number; channels: Record<string, Band> };
  probability?: number;
  end_low?: number;
  end_high?: number;
  reason?: string;
  backfill?: boolean;
  expect?: Expect;
}

type Expect = { event: string; horizon: number; record: Record<string, unknown> };

interface StreamInfo {
  stream: string;
  next: number;
  channels: string[];
  last: Record<string, number | null>;
  received: string;
  models: string[];
  open: Alert[];
}

type StreamDetails = StreamInfo & { notes: string[]; lateness: number; waiting: number };
type StreamPage = { streams: StreamInfo[]; total: number; cursor: string | null };

interface ModelInfo {
  name: string;
  version: string;
  streams: string;
  channels: string[];
  patterns: string[];
  span: number;
  trainer: string | null;
}

type Decision = { progress: number; start: number; corridor: Record<string, Band> };
type PatternState = { pattern: string; decision: Decision | null };

interface StreamState {
  next: number;
  models: { name: string; version: string; patterns: PatternState[] }[];
  open: Alert[];
  ticks: Ticks;
}

type TraceColumn = { index: number; mu: number[]; windowed: number[]; chosen: number | null };

interface Trace {
  channels: Record<string, string>;
  step: number | null;
  window: number[];
  columns: TraceColumn[];
  decision: Decision | null;
}

type Spread = number | number[] | number[][];
type Corridor = { centre: number[] | number[][]; tolerance: Spread; right_tolerance?: Spread; weight?: Spread };

interface Pattern {
  name: string;
  corridors: Corridor[];
  step?: number;
  margins?: number[];
  tempos?: number[];
  fit?: "absolute" | "level" | "level-gain";
  expect?: Expect;
  elastic?: { lengths: number[]; derived: object[] };
}

interface ModelFile {
  channels?: string[];
  hold?: number;
  hole?: number;
  period?: number;
  filters?: { kind?: string }[];
  patterns: Pattern[];
  training?: { trainer: string; summary?: string[]; settings?: object; figures?: object };
}

type Mark = Span & { label: string };
type LookAlike = Mark & { degree: number };
type Recurring = { name: string; channel: string; occurrences: Span[]; count: number };
type Learned = { model: string; summary: string[]; look_alikes: LookAlike[]; alerts: Alert[] };
