/*
 * A JSON object with the shape of each operation's result under its name, and shared shapes under
 * names that start with a capital. A shape is an object of shapes, an array of one shape, or the
 * name of a type or of a shared shape. A "?" after that name allows null, and after a key it allows
 * the member to be absent. "A|B" is either.
 */
#pragma once

extern const char api_results[];
