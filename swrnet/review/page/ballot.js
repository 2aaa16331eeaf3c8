// One person's candidates and votes. A vote stays in the browser's storage until the server has it.

import { ask, recording } from "./server.js";

const RETRY_MS = 1000;
const PREFIX = `unsaved ${recording.recording_id} `;

const timeOf = (vote) => (vote.at ? Date.parse(vote.at) : 0);
export const keyOf = (item) => String(item.candidate_s);

/** Each has a key of its own, so that two tabs never write over each other. */
function storedCasts() {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
  return keys.sort().map((key) => [key, JSON.parse(localStorage.getItem(key))]);
}

export class Ballot {
  items = [];
  person = null;
  unsaved = new Map(storedCasts());
  problem = "";
  #undo = [];
  #latest = 0;
  #sending = false;

  constructor(onSaving) {
    this.onSaving = onSaving;
    this.#send();
  }

  /** Also brings in what another tab has cast. The later of two votes stands. */
  async load(name) {
    const waiting = [...this.unsaved.values()];
    const { person, candidates } = await (await ask("list", { person: name })).json();
    if (person !== this.person) [this.items, this.#undo] = [[], []];
    const own = waiting.filter((cast) => cast.person === person).map((cast) => cast.vote);
    const byKey = new Map(candidates.map((item) => [keyOf(item), item]));
    for (const vote of [...own, ...this.items]) {
      const known = byKey.get(keyOf(vote));
      if (known && timeOf(vote) > timeOf(known)) byKey.set(keyOf(vote), vote);
    }
    this.person = person;
    this.items = [...byKey.values()];
    this.#latest = this.items.reduce((latest, item) => Math.max(latest, timeOf(item)), 0);
  }

  /** Where this person stopped. */
  resumeAt() {
    const last = this.items.findIndex((item) => item.at && timeOf(item) === this.#latest);
    return this.next("unreviewed", Math.max(last, 0) - 1) ?? Math.max(last, 0);
  }

  /** The first with this status after `index`, going round at the end. */
  next(status, index) {
    for (let step = 1; step <= this.items.length; step++) {
      const place = (index + step) % this.items.length;
      if (this.items[place].status === status) return place;
    }
    return null;
  }

  nearest(time_s) {
    const away = ({ edges_s }) => Math.max(edges_s[0] - time_s, time_s - edges_s[1]);
    return this.items.reduce((best, item, i) => (away(item) < away(this.items[best]) ? i : best), 0);
  }

  count(status) {
    return this.items.reduce((sum, item) => sum + (item.status === status), 0);
  }

  change(index, changes) {
    this.#undo.push(this.items[index]);
    this.#cast(index, changes);
  }

  /** The index of the candidate that was put back, or null. */
  undo() {
    const before = this.#undo.pop();
    const index = before ? this.items.findIndex((item) => keyOf(item) === keyOf(before)) : -1;
    if (index < 0) return null;
    this.#cast(index, before);
    return index;
  }

  #cast(index, changes) {
    // Stamps always rise, even if the clock is set back.
    this.#latest = Math.max(Date.now(), this.#latest + 1);
    const vote = { ...this.items[index], ...changes, at: new Date(this.#latest).toISOString() };
    const key = `${PREFIX}${vote.at} ${crypto.randomUUID()}`;
    this.items[index] = vote;
    this.unsaved.set(key, { person: this.person, vote });
    this.#send();
    localStorage.setItem(key, JSON.stringify(this.unsaved.get(key)));
  }

  async #send() {
    if (this.#sending) return;
    this.#sending = true;
    while (this.unsaved.size) {
      const [[key, cast]] = this.unsaved;
      this.unsaved.delete(key);
      this.unsaved.set(key, cast); // last in line, so that one refused vote holds up no other
      try {
        await ask("vote", cast);
        this.unsaved.delete(key);
        localStorage.removeItem(key);
        this.problem = "";
      } catch (error) {
        this.problem = error.message;
      }
      this.onSaving();
      if (this.problem) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    this.#sending = false;
  }
}
