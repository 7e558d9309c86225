/** The least that this stack could do for a command: Nest on Fastify, a schema, and one durable INSERT. */
import 'reflect-metadata';
import type { AddressInfo } from 'node:net';
import { Body, Controller, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import pg from 'pg';
import { z } from 'zod';

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
await pool.query('CREATE TABLE IF NOT EXISTS commands (id bigserial PRIMARY KEY, body text NOT NULL)');
const Command = z.object({ groupId: z.string(), note: z.string() });

@Controller()
class Commands {
  @Post()
  async store(@Body() body: unknown): Promise<object> {
    await pool.query({
      name: 'insert',
      text: 'INSERT INTO commands (body) VALUES ($1)',
      values: [JSON.stringify(Command.parse(body))],
    });
    return {};
  }
}

@Module({ controllers: [Commands] })
class Baseline {}

const app = await NestFactory.create<NestFastifyApplication>(Baseline, new FastifyAdapter(), {
  logger: false,
});
await app.listen({ port: 0, host: '127.0.0.1', backlog: 4_096 });
process.on('disconnect', () => process.exit());
process.send?.((app.getHttpServer().address() as AddressInfo).port);
