//! The part of Jinja that a template may use.
//!
//! Fuel counts steps, but one step such as `"x" * 99999999` can take any amount of memory, even while compiling. So
//! nothing that builds a larger value is allowed: no assignment, arithmetic, concatenation or call.

use minijinja::machinery::ast::{BinOpKind, CallArg, CompareOpKind, Expr, ForLoop, Stmt};
use minijinja::machinery::{Span, Token, parse, tokenize};
use minijinja::{Environment, Error, Value};

use super::{at_line, explain, invalid, scalar_text};

/// These two bound the parser's recursion, which it limits only in part.
const MAX_TOKENS_PER_TAG: usize = 64;
const MAX_BLOCK_TAGS: usize = 100;

const FILTERS: [&str; 5] = ["default", "length", "lower", "truncate", "upper"];
const LOOP_FIELDS: [&str; 5] = ["first", "index", "index0", "last", "length"];

pub(super) fn add_filters(environment: &mut Environment) {
    environment.add_filter("default", default);
    environment.add_filter("length", |value: &Value| value.len().ok_or_else(|| invalid("this value has no length")));
    environment.add_filter("lower", |value: &Value| scalar_text(value).map(|text| text.to_lowercase()));
    environment.add_filter("truncate", truncate);
    environment.add_filter("upper", |value: &Value| scalar_text(value).map(|text| text.to_uppercase()));
    environment.add_test("none", |value: &Value| value.is_none());
}

fn default(value: Value, fallback: Value) -> Value {
    let is_missing = value.is_undefined() || value.is_none() || value.as_str() == Some("");
    if is_missing { fallback } else { value }
}

fn truncate(value: &Value, max_chars: usize) -> Result<String, Error> {
    Ok(scalar_text(value)?.chars().take(max_chars).collect())
}

/// Covers the branches that no sample takes, too. The names in `variables` are the ones that exist.
pub(super) fn check(source: &str, variables: &serde_json::Value) -> Result<(), String> {
    check_size(source)?;
    let template = parse(source, "template", Default::default(), Default::default()).map_err(explain)?;
    Scope { variables, loop_variable: None }.check_statement(&template)
}

fn check_size(source: &str) -> Result<(), String> {
    let mut block_tags = 0;
    let mut tokens_in_tag = 0;
    // The parser stops at the same error, and knows its line.
    for (token, span) in tokenize(source, false, Default::default(), Default::default()).map_while(Result::ok) {
        block_tags += usize::from(matches!(token, Token::BlockStart));
        let is_outside = matches!(token, Token::BlockStart | Token::VariableStart | Token::TemplateData(_));
        tokens_in_tag = if is_outside { 0 } else { tokens_in_tag + 1 };
        if tokens_in_tag > MAX_TOKENS_PER_TAG {
            return reject(span, "this expression is too long");
        }
        if block_tags > MAX_BLOCK_TAGS {
            return reject(span, &format!("there are over {MAX_BLOCK_TAGS} block tags"));
        }
    }
    Ok(())
}

fn reject(span: Span, problem: &str) -> Result<(), String> {
    Err(at_line(span.start_line, problem))
}

/// Searching text for a list would first write the whole list out.
fn check_membership(item: &Expr, container: &Expr) -> Result<(), String> {
    if matches!(item, Expr::Const(_)) || matches!(container, Expr::List(_)) {
        return Ok(());
    }
    reject(item.span(), "`in` needs a literal on its left, or a list on its right")
}

#[derive(Clone, Copy)]
struct Scope<'a> {
    variables: &'a serde_json::Value,
    loop_variable: Option<&'a str>,
}

impl Scope<'_> {
    fn check_statements(self, statements: &[Stmt]) -> Result<(), String> {
        statements.iter().try_for_each(|statement| self.check_statement(statement))
    }

    fn check_statement(self, statement: &Stmt) -> Result<(), String> {
        let unsupported = |span| reject(span, "the only tags are `if`, `for` and `raw`");
        match statement {
            Stmt::Template(template) => self.check_statements(&template.children),
            Stmt::EmitRaw(_) => Ok(()),
            Stmt::EmitExpr(emit) => self.check(&emit.expr),
            Stmt::IfCond(branch) => {
                self.check(&branch.expr)?;
                self.check_statements(&branch.true_body)?;
                self.check_statements(&branch.false_body)
            }
            Stmt::ForLoop(repeat) => self.check_loop(repeat, repeat.span()),
            Stmt::AutoEscape(tag) => reject(tag.span(), "escaping follows the content type, and cannot be changed"),
            Stmt::WithBlock(tag) => unsupported(tag.span()),
            Stmt::Set(tag) => unsupported(tag.span()),
            Stmt::SetBlock(tag) => unsupported(tag.span()),
            Stmt::FilterBlock(tag) => unsupported(tag.span()),
            Stmt::Do(tag) => unsupported(tag.span()),
        }
    }

    fn check_loop(self, repeat: &ForLoop, span: Span) -> Result<(), String> {
        let is_over_alerts = matches!(&repeat.iter, Expr::Var(list) if list.id == "alerts");
        let is_simple = is_over_alerts && !repeat.recursive && self.loop_variable.is_none();
        let (Expr::Var(target), true) = (&repeat.target, is_simple) else {
            return reject(span, "a loop must have the form `for alert in alerts`, and cannot be nested");
        };
        let inner = Scope { variables: self.variables, loop_variable: Some(target.id) };
        repeat.filter_expr.iter().try_for_each(|condition| inner.check(condition))?;
        inner.check_statements(&repeat.body)?;
        self.check_statements(&repeat.else_body)
    }

    fn has_variable(self, name: &str) -> bool {
        self.variables.get(name).is_some() || self.loop_variable.is_some_and(|own| name == own || name == "loop")
    }

    fn has_field(self, owner: &Expr, name: &str) -> bool {
        let is_alert = match owner {
            Expr::Var(variable) if variable.id == "loop" => return LOOP_FIELDS.contains(&name),
            Expr::Var(variable) => Some(variable.id) == self.loop_variable,
            _ => true,
        };
        is_alert && self.variables["alerts"][0].get(name).is_some()
    }

    fn check(self, expression: &Expr) -> Result<(), String> {
        let span = expression.span();
        match expression {
            Expr::Const(_) => Ok(()),
            Expr::List(list) if list.items.iter().all(|item| matches!(item, Expr::Const(_))) => Ok(()),
            Expr::Var(variable) if self.has_variable(variable.id) => Ok(()),
            Expr::Var(variable) => reject(span, &format!("unknown variable `{}`", variable.id)),
            Expr::GetAttr(field) => {
                self.check(&field.expr)?;
                if !self.has_field(&field.expr, field.name) {
                    return reject(span, &format!("unknown field `{}`", field.name));
                }
                Ok(())
            }
            Expr::GetItem(item) => {
                self.check(&item.expr)?;
                self.check(&item.subscript_expr)
            }
            Expr::UnaryOp(operation) => self.check(&operation.expr),
            Expr::BinOp(operation) => {
                match operation.op {
                    BinOpKind::In => check_membership(&operation.left, &operation.right)?,
                    BinOpKind::Eq | BinOpKind::Ne | BinOpKind::ScAnd | BinOpKind::ScOr => {}
                    BinOpKind::Lt | BinOpKind::Lte | BinOpKind::Gt | BinOpKind::Gte => {}
                    _ => return reject(span, "arithmetic and `~` are not supported"),
                }
                self.check(&operation.left)?;
                self.check(&operation.right)
            }
            Expr::Compare(chain) => {
                let mut left = &chain.expr;
                for step in &chain.ops {
                    if matches!(step.op, CompareOpKind::In | CompareOpKind::NotIn) {
                        check_membership(left, &step.expr)?;
                    }
                    self.check(left)?;
                    left = &step.expr;
                }
                self.check(left)
            }
            Expr::IfExpr(choice) => {
                self.check(&choice.test_expr)?;
                self.check(&choice.true_expr)?;
                choice.false_expr.iter().try_for_each(|other| self.check(other))
            }
            Expr::Filter(filter) if FILTERS.contains(&filter.name) => {
                filter.expr.iter().try_for_each(|input| self.check(input))?;
                filter.args.iter().try_for_each(|argument| match argument {
                    CallArg::Pos(argument) => self.check(argument),
                    _ => reject(span, "a filter takes only positional arguments"),
                })
            }
            Expr::Filter(filter) => {
                let known = FILTERS.join(", ");
                reject(span, &format!("unknown filter `{}`: escaping is automatic, and there are {known}", filter.name))
            }
            Expr::Test(test) if test.name == "none" && test.args.is_empty() => self.check(&test.expr),
            Expr::Test(_) => reject(span, "the only test is `is none`"),
            Expr::List(_) => reject(span, "a list can hold only literals"),
            Expr::Slice(_) | Expr::Call(_) | Expr::Map(_) => reject(span, "calls, slices and maps are not supported"),
        }
    }
}
