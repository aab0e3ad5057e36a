//! From text to [`Expr`], by precedence climbing.

use std::str::FromStr;

use super::operators::{Binary, COMPARISON, NEGATION, NOT, Unary};
use super::syntax::{Expr, is_name_letter};
use crate::error::{Error, Result, error};
use crate::limits;

/// Longer symbols come before those that they start with.
const SYMBOLS: [(&str, Binary); 17] = [
    ("**", Binary::Power),
    ("==", Binary::Equal),
    ("!=", Binary::Unequal),
    ("<>", Binary::Unequal),
    ("<=", Binary::AtMost),
    (">=", Binary::AtLeast),
    ("=", Binary::Equal),
    ("<", Binary::Less),
    (">", Binary::Greater),
    ("+", Binary::Add),
    ("-", Binary::Subtract),
    ("−", Binary::Subtract),
    ("*", Binary::Multiply),
    ("/", Binary::Divide),
    ("^", Binary::Power),
    ("and", Binary::And),
    ("or", Binary::Or),
];

impl FromStr for Expr {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut parser = Parser { text, rest: text.trim_start() };
        let (expression, _) = parser.expression(0, 0)?;
        match parser.rest.chars().next() {
            None => Ok(expression),
            Some(')') => Err(parser.fault("this bracket was never opened")),
            Some(',') => {
                Err(parser.fault("a comma belongs only between a function's values; write decimals with a point"))
            }
            Some(_) => {
                Err(parser.fault("an operator such as * or + is missing; a name with spaces goes in `backticks`"))
            }
        }
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

/// An expression with its height, which bounds every later recursion over it.
type Parsed = (Expr, usize);

impl Parser<'_> {
    fn expression(&mut self, least_precedence: u8, depth: usize) -> Result<Parsed> {
        self.within_limit(depth)?;
        let (mut left, mut height) = self.operand(depth)?;
        let mut has_compared = false;
        while let Some((symbol, operator)) =
            self.operator().filter(|(_, operator)| operator.precedence() >= least_precedence)
        {
            let is_comparison = operator.precedence() == COMPARISON;
            if is_comparison && has_compared {
                return Err(self.fault("two comparisons need `and` between them, as in x > 1 and x < 5"));
            }
            has_compared = is_comparison;
            self.advance(symbol.len());
            let tighter = if operator == Binary::Power { NEGATION } else { operator.precedence() + 1 };
            let (right, right_height) = self.expression(tighter, depth + 1)?;
            height = self.within_limit(height.max(right_height) + 1)?;
            left = Expr::binary(operator, left, right);
        }
        Ok((left, height))
    }

    fn operand(&mut self, depth: usize) -> Result<Parsed> {
        for (prefix, operator, precedence) in
            [("-", Unary::Negate, NEGATION), ("−", Unary::Negate, NEGATION), ("not", Unary::Not, NOT)]
        {
            if self.take(prefix) {
                let (inner, height) = self.expression(precedence, depth + 1)?;
                return Ok((Expr::Unary(operator, Box::new(inner)), self.within_limit(height + 1)?));
            }
        }
        if self.take("+") {
            return self.expression(NEGATION, depth + 1);
        }
        if self.take("(") {
            let inner = self.expression(0, depth + 1)?;
            return self.close().map(|()| inner);
        }
        let leaf = match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number()?,
            Some(quote @ ('"' | '\'')) => Expr::Text(self.quoted(quote)?),
            Some('“') => Expr::Text(self.quoted('”')?),
            _ => {
                let name = self.name()?;
                if self.take("(") {
                    return self.call(name, depth);
                }
                if self.take(".") { Expr::Attribute(name, self.name()?) } else { Expr::Name(name) }
            }
        };
        Ok((leaf, 0))
    }

    fn call(&mut self, name: String, depth: usize) -> Result<Parsed> {
        let (mut arguments, mut height) = (Vec::new(), 0);
        while arguments.is_empty() || self.take(",") {
            let (argument, own) = self.expression(0, depth + 1)?;
            height = self.within_limit(height.max(own) + 1)?;
            arguments.push(argument);
        }
        self.close()?;
        let function = Unary::FUNCTIONS.iter().find(|(known, _)| name.eq_ignore_ascii_case(known));
        let extreme = [Binary::Min, Binary::Max].into_iter().find(|known| name.eq_ignore_ascii_case(known.symbol()));
        let call = match (function, extreme, arguments.len()) {
            (Some((_, function)), _, 1) => Expr::Unary(*function, Box::new(arguments.remove(0))),
            (Some(_), ..) => return Err(error!("{name}(…) takes one value.")),
            (_, Some(_), 1) => return Err(error!("{name}(…) takes two or more values.")),
            (_, Some(extreme), count) => {
                height = self.within_limit(height + count)?;
                let first = arguments.remove(0);
                arguments.into_iter().fold(first, |all, next| Expr::binary(extreme, all, next))
            }
            _ => Expr::Call(name, arguments),
        };
        Ok((call, height))
    }

    fn number(&mut self) -> Result<Expr> {
        let digits = |text: &str| text.bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'.').count();
        let mut length = digits(self.rest);
        if let Some(exponent) = self.rest[length..].strip_prefix(['e', 'E']) {
            let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits(unsigned) > 0 {
                length = self.rest.len() - unsigned.len() + digits(unsigned);
            }
        }
        let value = self.rest[..length].parse().ok().filter(|value: &f64| value.is_finite());
        let value = value.ok_or_else(|| self.fault("this is not a number"))?;
        self.advance(length);
        Ok(Expr::Number(value))
    }

    fn name(&mut self) -> Result<String> {
        if self.rest.starts_with('`') {
            return self.quoted('`');
        }
        let length = self.rest.find(|letter| !is_name_letter(letter)).unwrap_or(self.rest.len());
        if length == 0 || self.operator().is_some() {
            return Err(self.fault("a name or a number is expected"));
        }
        let name = self.rest[..length].to_owned();
        self.advance(length);
        Ok(name)
    }

    /// From the opening mark to `closing`, which stands for itself when doubled.
    fn quoted(&mut self, closing: char) -> Result<String> {
        let mut letters = self.rest.char_indices().skip(1).peekable();
        let mut content = String::new();
        while let Some((position, letter)) = letters.next() {
            if letter == closing && letters.next_if(|(_, next)| *next == closing).is_none() {
                self.advance(position + closing.len_utf8());
                return Ok(content);
            }
            content.push(letter);
        }
        Err(self.fault(&format!("the closing {closing} is missing")))
    }

    fn close(&mut self) -> Result<()> {
        if self.take(")") { Ok(()) } else { Err(self.fault("a closing bracket, or an operator, is missing")) }
    }

    fn operator(&self) -> Option<(&'static str, Binary)> {
        SYMBOLS.into_iter().find(|(symbol, _)| self.is_at(symbol))
    }

    fn is_at(&self, symbol: &str) -> bool {
        self.rest.split_at_checked(symbol.len()).is_some_and(|(start, after)| {
            start.eq_ignore_ascii_case(symbol)
                && !(symbol.starts_with(is_name_letter) && after.starts_with(is_name_letter))
        })
    }

    fn take(&mut self, symbol: &str) -> bool {
        let is_there = self.is_at(symbol);
        if is_there {
            self.advance(symbol.len());
        }
        is_there
    }

    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    fn within_limit(&self, depth: usize) -> Result<usize> {
        if depth > limits::EXPRESSION_DEPTH {
            return Err(error!(
                "the expression is more than {} operations deep. Split it into terms.",
                limits::EXPRESSION_DEPTH
            ));
        }
        Ok(depth)
    }

    fn fault(&self, problem: &str) -> Error {
        if self.rest.is_empty() {
            return error!("at the end, {problem}.");
        }
        let position = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        error!("at character {position} (\"{}\"), {problem}.", self.rest.chars().take(12).collect::<String>())
    }
}
