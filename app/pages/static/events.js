// A selection's candidates, judged by the times of known failures.
export async function eventsPage() {}
