/** An application as a user would write it. Vite emits no design types, so `DesignTypes` stands in for tsc. */
import {
  Body,
  ClassSerializerInterceptor,
  Controller,
  Get,
  Header,
  Inject,
  Module,
  Patch,
  Post,
  Res,
  ValidationPipe,
  type DynamicModule,
  type MiddlewareConsumer,
} from "@nestjs/common";
import { APP_FILTER, APP_INTERCEPTOR, APP_PIPE } from "@nestjs/core";
import type { ServerResponse } from "node:http";
import { Datastore, Key } from "ancestore";
import { EntityParam, KeyParam, ProblemFilter, ScopeParam, type RequestScope } from "ancestore/nestjs";
import { MaxLength } from "class-validator";
import { Account, ada, Memo, Note } from "../http/models.js";

function DesignTypes(...types: unknown[]): MethodDecorator {
  return Reflect.metadata("design:paramtypes", types);
}

class NoteChanges {
  @MaxLength(10) text!: string;
}

@Controller()
class NotesController {
  constructor(@Inject(Datastore) private readonly db: Datastore) {}

  @Get("accounts/:name")
  @DesignTypes(Account)
  account(@EntityParam(Account, "name", { as: "name" }) account: Account) {
    return { account, others: [account] };
  }

  @Post("accounts")
  @Header("ETag", '"stale"')
  signUp(@Body() body: unknown) {
    return this.db.create(Account.fromJSON(body));
  }

  @Get("notes")
  notes(@ScopeParam() scope: RequestScope) {
    return scope.page(Note);
  }

  @Get("notes/:note")
  @DesignTypes(Note)
  note(@EntityParam(Note, "note") note: Note) {
    return note;
  }

  @Patch("notes/:note")
  @DesignTypes(Object, NoteChanges)
  edit(@ScopeParam() scope: RequestScope, @Body() changes: NoteChanges) {
    return scope.transaction(Note, "note", (note, tx) => tx.update(note.patchFromJSON({ ...changes })));
  }

  @Get("memos/:memo")
  memo(@EntityParam(Memo, "memo") memo: Memo) {
    return memo;
  }

  @Get("keys")
  @DesignTypes(Key)
  key(@KeyParam(Note, "note", { from: "query" }) key: Key<Note>) {
    return { id: key.id, key };
  }

  @Get("begun")
  async begun(@Res() response: ServerResponse & { raw?: ServerResponse }) {
    (response.raw ?? response).write("The first half");
    await this.db.create(Account.of({ key: ada }));
  }

  @Get("guarded")
  guarded() {}
}

/** It does not import `AncestoreModule`, which is global. */
@Module({ controllers: [NotesController] })
class NotesModule {
  configure(consumer: MiddlewareConsumer): void {
    consumer.apply(() => Key.fromUrlsafe("!")).forRoutes("guarded");
  }
}

export function notesApplication(ancestore: DynamicModule): DynamicModule {
  return {
    module: class AppModule {},
    imports: [ancestore, NotesModule],
    providers: [
      { provide: APP_FILTER, useClass: ProblemFilter },
      { provide: APP_INTERCEPTOR, useClass: ClassSerializerInterceptor },
      { provide: APP_PIPE, useValue: new ValidationPipe({ transform: true, whitelist: true }) },
    ],
  };
}
