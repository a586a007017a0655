// What this tab remembers about its station. It survives a reload of the page.

import { API, subject } from "../shared/line.js";

export const STATION = `/stations/${subject}`;

const key = (name) => `binmate-${name}:${API}${STATION}`;

export const recall = (name) => JSON.parse(sessionStorage.getItem(key(name)));

export const remember = (name, value) => sessionStorage.setItem(key(name), JSON.stringify(value));
